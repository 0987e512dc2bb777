"""Vectors, matrices and ranges, written out as scalar equations."""
