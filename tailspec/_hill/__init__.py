"""`hill`: the tail index."""
