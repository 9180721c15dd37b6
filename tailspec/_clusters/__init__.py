"""`clusters`: the spells of extremes."""
