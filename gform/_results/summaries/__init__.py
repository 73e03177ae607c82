"""The tables that a result computes from its estimates."""
