"""From influence values or bootstrap samples to standard errors, limits and tests."""
