"""Text to SymPy: formulas, quantities and names."""
