"""Stage 1. A user's table becomes numbers (`encoding`, `design`), a checked problem (`task`) and `folds`."""
