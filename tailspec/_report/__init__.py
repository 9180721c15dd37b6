"""Summaries and plots. These modules load statsmodels and Matplotlib, so import them late."""
