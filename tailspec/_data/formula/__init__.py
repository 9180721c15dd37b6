"""R-style formulas: text is parsed into a tree, read as a request, and evaluated on arrays."""
