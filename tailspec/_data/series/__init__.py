"""Clean series as flat arrays with offsets, and the times of their values."""
