"""Analysis specs: TOML files that mirror the Python calls, and hold no code."""
