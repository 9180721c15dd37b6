"""Episodes: whole events around a peak, in the data's own units."""
