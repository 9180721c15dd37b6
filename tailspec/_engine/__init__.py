"""What every verb runs on: exceedances, bootstrap, workers, intervals and the base of results."""
