"""Estimates with their inference, and how they are stored and shown."""
