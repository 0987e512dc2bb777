"""Fitting by interval majority."""
