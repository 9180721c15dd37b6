"""The methods of return levels."""
