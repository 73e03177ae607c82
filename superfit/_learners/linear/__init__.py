"""Learners that are linear in their terms: plain, stepwise and penalised."""
