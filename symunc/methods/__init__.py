"""The propagation methods, one module or package each."""
