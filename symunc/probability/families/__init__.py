"""One small class for each family of distributions. NumPy and SciPy load only when arrays are asked for."""
