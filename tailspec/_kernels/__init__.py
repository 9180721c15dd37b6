"""Compiled loops over arrays. They know no statistical policy and validate nothing."""
