"""Nearest neighbours, support vector machines and discriminant analysis."""
