"""Sums over exceedances, plain and with bootstrap weights."""
