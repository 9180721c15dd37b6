"""`extremal_index`: the reciprocal of the mean size of a cluster."""
