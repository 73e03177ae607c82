"""The learners. Make one with `superfit.learner(name)`; the modules here are private."""
