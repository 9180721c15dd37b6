"""The unit of work: many series in flat arrays, with their names and their times."""
