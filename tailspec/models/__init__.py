"""Heavy-tailed time series models whose tail process is known."""

from tailspec.models._copulas import GumbelMarkov, TCopulaMarkov
from tailspec.models._garch import Garch
from tailspec.models._recurrence import StochasticRecurrence

__all__ = ["Garch", "GumbelMarkov", "StochasticRecurrence", "TCopulaMarkov"]
