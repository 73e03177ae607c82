"""Readers for the files that analysts bring."""
