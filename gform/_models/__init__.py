"""One regression: its terms, its learner and its fit."""
