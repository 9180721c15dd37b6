"""`forecast`: what follows an extreme, in the data's own units."""
