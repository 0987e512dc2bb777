"""The equation graph with its inputs and units."""
