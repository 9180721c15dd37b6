"""`extremogram`: the probability of another extreme at each lag."""
