"""The shapes of table that a cohort can be read from."""
