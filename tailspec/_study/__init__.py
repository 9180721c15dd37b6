"""Monte Carlo studies of the estimators on a model."""
