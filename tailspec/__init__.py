"""When a time series has an extreme value, what happens next?

>>> import tailspec as ts
>>> oil = ts.datasets.load("wti")
>>> res = ts.spectral_tail("logret(price) ~ lag(1:5)", data=oil, seed=1)
>>> len(res.tidy())
40
"""

import importlib as _importlib
import typing as _typing

try:
    import tailspec._kernels.build_info as _build_info  # noqa: F401
except ModuleNotFoundError as _error:
    raise ImportError(
        f"tailspec was imported from {__path__[0]}, where its kernels are not compiled. If you "
        "have installed it, start Python outside the source folder. To work in the source folder, "
        "build it in place with `pip install -e .`"
    ) from _error

from tailspec._base.config import show_config
from tailspec._base.errors import TailspecError, TailspecWarning
from tailspec._version import __version__

if _typing.TYPE_CHECKING:
    from tailspec import datasets, models
    from tailspec._forecast.backtest_result import BacktestResult
    from tailspec._forecast.result import ForecastResult
    from tailspec._forecast.verb import forecast
    from tailspec._levels.result import ReturnLevelResult
    from tailspec._levels.verb import return_level
    from tailspec._report.result import Report
    from tailspec._results.check import CheckResult
    from tailspec._results.clusters import ClustersResult
    from tailspec._results.contrast import ContrastResult
    from tailspec._results.extremal_index import ExtremalIndexResult
    from tailspec._results.extremogram import ExtremogramResult
    from tailspec._results.hill import HillResult
    from tailspec._results.scan import ScanResult
    from tailspec._results.spectral import SpectralTailResult
    from tailspec._study.result import StudyResult
    from tailspec._study.running import study
    from tailspec._verbs.clusters import clusters
    from tailspec._verbs.extremal_index import extremal_index
    from tailspec._verbs.extremogram import extremogram
    from tailspec._verbs.hill import hill
    from tailspec._verbs.report import report
    from tailspec._verbs.spectral_tail import spectral_tail
    from tailspec._verbs.threshold_scan import threshold_scan

# Each name is loaded when it is first used.
_HOMES = {
    "BacktestResult": "_forecast.backtest_result",
    "CheckResult": "_results.check",
    "ClustersResult": "_results.clusters",
    "ContrastResult": "_results.contrast",
    "ExtremalIndexResult": "_results.extremal_index",
    "ExtremogramResult": "_results.extremogram",
    "ForecastResult": "_forecast.result",
    "HillResult": "_results.hill",
    "Report": "_report.result",
    "ReturnLevelResult": "_levels.result",
    "ScanResult": "_results.scan",
    "SpectralTailResult": "_results.spectral",
    "StudyResult": "_study.result",
    "clusters": "_verbs.clusters",
    "extremal_index": "_verbs.extremal_index",
    "extremogram": "_verbs.extremogram",
    "forecast": "_forecast.verb",
    "hill": "_verbs.hill",
    "report": "_verbs.report",
    "return_level": "_levels.verb",
    "spectral_tail": "_verbs.spectral_tail",
    "study": "_study.running",
    "threshold_scan": "_verbs.threshold_scan",
}

__all__ = [
    "BacktestResult",
    "CheckResult",
    "ClustersResult",
    "ContrastResult",
    "ExtremalIndexResult",
    "ExtremogramResult",
    "ForecastResult",
    "HillResult",
    "Report",
    "ReturnLevelResult",
    "ScanResult",
    "SpectralTailResult",
    "StudyResult",
    "TailspecError",
    "TailspecWarning",
    "__version__",
    "clusters",
    "datasets",
    "extremal_index",
    "extremogram",
    "forecast",
    "hill",
    "models",
    "report",
    "return_level",
    "show_config",
    "spectral_tail",
    "study",
    "threshold_scan",
]


def __getattr__(name: str) -> _typing.Any:
    if name in ("datasets", "models"):
        return _importlib.import_module(f"tailspec.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'tailspec' has no attribute {name!r}")
    globals()[name] = getattr(_importlib.import_module(f"tailspec.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
