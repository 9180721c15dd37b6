"""Faults of instruments. Each compares a part of a column with the rest, and only warns."""
