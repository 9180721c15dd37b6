"""Formulas, containers, time and the batch: all that happens before a threshold."""
