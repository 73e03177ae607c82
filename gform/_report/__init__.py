"""A result as words, plots, a page and a folder."""
