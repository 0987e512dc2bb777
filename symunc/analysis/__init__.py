"""Comparisons, budgets, validation and sweeps, built on the methods."""
