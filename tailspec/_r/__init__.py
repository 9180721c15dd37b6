"""The Python end of the R package.

Only lists, scalars and bytes cross the bridge, since older reticulate cannot convert current NumPy
arrays or DataFrames. Installed R packages call these functions: keep them compatible.
"""

from tailspec._r.calls import ask, chart, fit, intervals, make, run, signatures, text

__all__ = ["ask", "chart", "fit", "intervals", "make", "run", "signatures", "text"]
