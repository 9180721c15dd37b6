"""Return levels: the laws, the covariates, and the checks against the record."""
