"""Numba kernels on plain arrays. A design matrix here has shape (columns, rows)."""
