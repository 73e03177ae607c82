"""A first spec for a table, from its columns' names and values."""
