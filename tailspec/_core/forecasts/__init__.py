"""The two models of forecasts, and what is computed from their scenarios.

`levels.py` has the model of flows, rain and the like, and `volatility.py` that of returns. Arrays
here are by [lag, case], where a case is a step at which a forecast is made, or a scenario.
"""
