"""The report: what it chooses, tests and says."""
