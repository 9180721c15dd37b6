"""The arguments that all verbs share, checked and documented once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, TypedDict

import numpy as np

from tailspec._base.errors import TailspecError
from tailspec._data.source import Lags, Reading, Rolling, Source
from tailspec._engine.estimator import Estimator
from tailspec._engine.fitting.fits import Fits
from tailspec._engine.fitting.fitter import Fitter
from tailspec._engine.fitting.running import fit_quietly, warned
from tailspec._engine.options import DEFAULT_QUANTILE, Options, ThresholdRule


class Threshold(TypedDict, total=False):
    quantile: Annotated[float | None, None]
    k: Annotated[int | str | None, None]
    threshold: Annotated[float | None, None]


class Fitting(TypedDict, total=False):
    tail: Annotated[str | Sequence[str] | None, None]
    n_boot: Annotated[int | None, None]
    level: Annotated[float, 0.95]
    seed: Annotated[int | np.random.Generator | None, None]
    bootstrap: Annotated[str, "multiplier"]
    block_length: Annotated[int | str, "auto"]
    multipliers: Annotated[Any, "rademacher"]
    ci: Annotated[str, "adjusted"]
    time: Annotated[Any, None]
    missing: Annotated[str, "gap"]
    max_gap: Annotated[Any, None]
    n_threads: Annotated[int | None, None]
    n_jobs: Annotated[int | None, None]
    freq: Annotated[Any, None]
    na_values: Annotated[float | Sequence[float] | None, None]
    rolling: Annotated[Any, None]
    step: Annotated[Any, None]
    on_error: Annotated[str, "raise"]
    progress: Annotated[bool, True]


class Shared(Threshold, Fitting):
    pass


_KINDS_OF_INTERVAL = """\
ci : {"adjusted", "basic", "percentile", "normal"}
    The kind of interval. The last three often cover too rarely."""
HELP = {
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
# For the verbs that have a quantile of their own, or only one kind of interval.
HELP["own threshold"] = HELP["threshold"].replace("default 0.95", "optional")
HELP["own bootstrap"] = HELP["bootstrap"].replace(
    _KINDS_OF_INTERVAL, 'ci : {"adjusted"}\n    The only kind of interval here.'
)


@dataclass(frozen=True)
class Call:
    source: Source
    options: Options

    @classmethod
    def checked(
        cls,
        formula: Any,
        data: Any,
        shared: Mapping[str, Any],
        lags: Lags | None = None,
        bounds: Any = None,
        default_quantile: float = DEFAULT_QUANTILE,
        years: Any = None,
    ) -> "Call":
        threshold = ThresholdRule.checked(shared, default_quantile)
        options = Options.checked(threshold, shared)
        reading = Reading.checked(shared, bounds, years)
        rolling = Rolling.checked(shared["rolling"], shared["step"])
        if not isinstance(formula, str):
            if (formula is None) == (data is None):
                raise TailspecError(
                    'Pass a formula with its data, as in ("ret ~ lag(1:5)", data=frame), or the '
                    "data alone."
                )
            formula, data = None, data if formula is None else formula
        elif data is None:
            raise TailspecError("A formula needs data=, the DataFrame that holds its columns.")
        return cls(Source(formula, data, reading, rolling, lags), options)

    @property
    def has_threshold(self) -> bool:
        """Whether the user chose one."""
        return not self.options.threshold.is_default

    def fitted_quietly(self, estimator: Estimator) -> Fits:
        return fit_quietly(Fitter(estimator, self.options), self.source)

    def fitted(self, estimator: Estimator) -> Fits:
        return warned(self.fitted_quietly(estimator))
