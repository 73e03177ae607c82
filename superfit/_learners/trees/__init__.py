"""Learners made of trees: single, bagged, forests, boosted and Bayesian."""
