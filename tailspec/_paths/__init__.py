"""The scaled-path model, on which forecasts and the limit estimator rest."""
