"""From a file or a table to a validated `Cohort`."""
