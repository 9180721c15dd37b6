"""Summaries and plots. Import `summary` and `plots` late: they load statsmodels and Matplotlib."""
