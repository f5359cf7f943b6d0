"""Fit a circuit to a board by arithmetic alone."""
