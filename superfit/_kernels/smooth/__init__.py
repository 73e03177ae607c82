"""Kernels that fit curves, or average over near rows."""
