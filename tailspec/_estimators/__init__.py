"""The estimators, one to a file. They see exceedances and a resampler, and nothing else."""
