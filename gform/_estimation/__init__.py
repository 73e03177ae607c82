"""From a cohort, policies and models to estimates and influence values."""
