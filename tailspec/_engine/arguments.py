"""The arguments that all verbs share, checked and documented once."""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from tailspec._data.source import Lags, Reading, Rolling, Source
from tailspec._engine.estimator import Estimator
from tailspec._engine.fitting.fits import Fits
from tailspec._engine.fitting.fitter import Fitter
from tailspec._engine.fitting.running import fit_quietly, warned
from tailspec._engine.options import (
    DEFAULT_QUANTILE,
    BootstrapOptions,
    Execution,
    Options,
    ThresholdRule,
)

Function = TypeVar("Function", bound=Callable[..., Any])

_KINDS_OF_INTERVAL = """\
ci : {"adjusted", "basic", "percentile", "normal"}
    The kind of interval. The last three often cover too rarely."""
_PARTS = {
    "input": """\
formula : str, Series, DataFrame, DataArray, Dataset, array or list
    A formula such as ``"logret(price) ~ lag(1:5) | ticker"``, or the data itself. Each
    numeric column of a DataFrame is a series, and so is each cell of an xarray grid.
data : DataFrame, DataArray or Dataset, optional
    The columns that the formula names; ``.`` stands for every numeric one.
time : str, list of str, array_like or False, optional
    The column or dimension with the time, or the columns with its parts. By default it is
    found; ``False`` takes the rows in the order given.
missing : {"gap", "drop", "raise"}
    A missing value keeps its place and its pairs are skipped, or it is removed before any
    transform, or it is an error.
max_gap : str, timedelta, pandas offset or number, optional
    No pair spans a longer step in time than this, such as ``"10D"``.
freq : str, timedelta, pandas offset or number, optional
    The step of the clock, such as ``"h"``, ``"B"`` or ``"MS"``. Lags then count time, not
    rows, and absent steps are missing.
na_values : float or list of float, optional
    Codes for missing values, such as -999, to blank before any transform.
rolling : int or duration, optional
    Fit each whole window of so many rows, or of this duration, such as ``"4Y"``.
step : int or duration, optional
    From one window to the next; by default a tenth of the window.""",
    "threshold": """\
quantile : float, default 0.95
    The threshold is this empirical quantile. Give only one of quantile, k and threshold.
k : int or "auto", optional
    The threshold is the (k+1)-th most extreme value. ``"auto"`` chooses k by the minimum
    distance rule of Clauset, Shalizi & Newman (2009); in our simulations it does no better than
    the top 5%.
threshold : float, optional
    A fixed threshold on the data's scale: ``tail="lower", threshold=-0.02`` is X < -0.02.""",
    "tail": """\
tail : {"both", "upper", "lower"} or a list of them, optional
    Whether extremes are the largest of ``|X|``, of X or of -X. By default of ``|X|``, with a
    warning if the series has negative values and is not like returns.""",
    "own tail": """\
tail : {"both", "upper", "lower"} or a list of them, optional
    Whether extremes are the largest of ``|X|``, of X or of -X. By default of ``|X|`` for series
    like returns. Other series with negative values get the upper tail, or the lower where that
    is far longer, with a warning.""",
    "bounds": """\
bounds : (float or None, float or None), optional
    The lowest and the highest possible value, after any transform; None leaves an end open. By
    default a natural zero, and a cap or floor at which values pile up, are found in the data.""",
    "lags": """\
lags : int, duration or sequence of int, default 5
    Where the formula has none: p means 1..p, as does a duration of p steps, such as ``"24h"``. A
    sequence means those lags.""",
    "bootstrap": """\
n_boot : int, default 1000
    Bootstrap replicates; 0 gives estimates only.
level : float
    The coverage of the intervals in ``tidy()``, ``summary()`` and ``plot()``.
seed : int or numpy.random.Generator, optional
    ``glance()`` records an integer that repeats the fit.
bootstrap : {"multiplier", "stationary"}
    Whether blocks get random weights, or are drawn again with random lengths.
block_length : int or "auto"
    The length of the blocks; their mean length for the stationary bootstrap. ``"auto"``
    grows with the length of the series and with the size of its clusters.
multipliers : {"rademacher", "mammen", "normal"} or array of shape (n_boot, blocks)
    Block j has the weight ``1 + multipliers[b, j]`` in replicate b.
<kinds>
n_threads : int, optional
    By default all usable cores, or ``OMP_NUM_THREADS``. The result does not depend on it.
n_jobs : int, optional
    Fit the series of a panel on this many joblib workers; -1 means all.
on_error : {"raise", "skip"}
    With ``"skip"``, a series that cannot be fitted gets NaN, and its reason in ``glance()``.
progress : bool
    Show a bar once the work has taken a few seconds.""".replace("<kinds>", _KINDS_OF_INTERVAL),
}


@dataclass(frozen=True)
class Call:
    """A verb spells the shared arguments out in its signature, and hands them over as
    `locals()`."""

    source: Source
    options: Options
    has_threshold: bool  # whether the user chose one

    @classmethod
    def checked(
        cls,
        given: dict[str, Any],
        default_quantile: float = DEFAULT_QUANTILE,
        rule: ThresholdRule | None = None,
    ) -> "Call":
        def named(*names: str) -> list[Any]:
            return [given.get(name) for name in names]

        thresholds = named("quantile", "k", "threshold")
        options = Options.checked(
            rule or ThresholdRule.checked(*thresholds, default=default_quantile),  # type: ignore[misc]
            given["tail"],
            BootstrapOptions.checked(
                *named("n_boot", "seed", "bootstrap", "block_length", "multipliers")
            ),
            given["level"],
            given["ci"],
            Execution.checked(*named("n_threads", "n_jobs", "on_error", "progress")),
        )
        source = Source.checked(
            given["formula"],
            given["data"],
            Reading.checked(*named("time", "missing", "max_gap", "freq", "na_values", "bounds")),
            Rolling.checked(*named("rolling", "step")),
            Lags.checked(given["lags"]) if "lags" in given else None,
        )
        return cls(source, options, any(each is not None for each in thresholds))

    def fitted_quietly(self, estimator: Estimator) -> Fits:
        return fit_quietly(Fitter(estimator, self.options), self.source)

    def fitted(self, estimator: Estimator) -> Fits:
        return warned(self.fitted_quietly(estimator))


# Forecasts and episodes have a quantile of their own, and one kind of interval.
_PARTS["own threshold"] = _PARTS["threshold"].replace("default 0.95", "optional")
_PARTS["own bootstrap"] = _PARTS["bootstrap"].replace(
    _KINDS_OF_INTERVAL, 'ci : {"adjusted"}\n    The only kind of interval here.'
)


def with_shared_docs(function: Function) -> Function:
    """Fills the lines of a docstring that read ``<input>``, ``<threshold>`` and so on."""
    lines = []
    for line in (function.__doc__ or "").splitlines():
        name = line.strip()
        part = _PARTS[name[1:-1]] if name[1:-1] in _PARTS and name.startswith("<") else None
        lines.append(textwrap.indent(part, line.removesuffix(name)) if part else line)
    function.__doc__ = "\n".join(lines)
    return function
