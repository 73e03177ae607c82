"""Kernels of the linear models, and the linear algebra under them."""
