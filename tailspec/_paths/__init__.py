"""The scaled-path model, which the limit estimator and the forecast of heavy tails share."""
