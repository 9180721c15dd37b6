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

from tailspec._base.config import show_config as show_config
from tailspec._base.errors import TailspecError as TailspecError
from tailspec._base.errors import TailspecWarning as TailspecWarning
from tailspec._version import __version__ as __version__

if _typing.TYPE_CHECKING:
    from tailspec import datasets as datasets
    from tailspec import models as models
    from tailspec._clusters.result import ClustersResult as ClustersResult
    from tailspec._clusters.verb import clusters as clusters
    from tailspec._engine.results.check import CheckResult as CheckResult
    from tailspec._engine.results.contrast import ContrastResult as ContrastResult
    from tailspec._episodes.result import EpisodesResult as EpisodesResult
    from tailspec._episodes.verb import episodes as episodes
    from tailspec._extremogram.result import ExtremogramResult as ExtremogramResult
    from tailspec._extremogram.verb import extremogram as extremogram
    from tailspec._forecast.backtest_result import BacktestResult as BacktestResult
    from tailspec._forecast.result import ForecastResult as ForecastResult
    from tailspec._forecast.verb import forecast as forecast
    from tailspec._forecast.walk_result import WalkForwardResult as WalkForwardResult
    from tailspec._hill.result import HillResult as HillResult
    from tailspec._hill.verb import hill as hill
    from tailspec._index.result import ExtremalIndexResult as ExtremalIndexResult
    from tailspec._index.verb import extremal_index as extremal_index
    from tailspec._levels.result import ReturnLevelResult as ReturnLevelResult
    from tailspec._levels.verb import return_level as return_level
    from tailspec._report.result import Report as Report
    from tailspec._report.verb import report as report
    from tailspec._scan.result import ScanResult as ScanResult
    from tailspec._scan.verb import threshold_scan as threshold_scan
    from tailspec._spectral.result import SpectralTailResult as SpectralTailResult
    from tailspec._spectral.verb import spectral_tail as spectral_tail
    from tailspec._study.result import StudyResult as StudyResult
    from tailspec._study.running import study as study

# Each name is loaded when it is first used.
_HOMES = {
    "BacktestResult": "_forecast.backtest_result",
    "CheckResult": "_engine.results.check",
    "ClustersResult": "_clusters.result",
    "ContrastResult": "_engine.results.contrast",
    "ExtremalIndexResult": "_index.result",
    "ExtremogramResult": "_extremogram.result",
    "EpisodesResult": "_episodes.result",
    "ForecastResult": "_forecast.result",
    "HillResult": "_hill.result",
    "Report": "_report.result",
    "ReturnLevelResult": "_levels.result",
    "ScanResult": "_scan.result",
    "SpectralTailResult": "_spectral.result",
    "StudyResult": "_study.result",
    "WalkForwardResult": "_forecast.walk_result",
    "clusters": "_clusters.verb",
    "extremal_index": "_index.verb",
    "extremogram": "_extremogram.verb",
    "episodes": "_episodes.verb",
    "forecast": "_forecast.verb",
    "hill": "_hill.verb",
    "report": "_report.verb",
    "return_level": "_levels.verb",
    "spectral_tail": "_spectral.verb",
    "study": "_study.running",
    "threshold_scan": "_scan.verb",
}

__all__ = sorted(
    [
        *_HOMES,
        "TailspecError",
        "TailspecWarning",
        "__version__",
        "datasets",
        "models",
        "show_config",
    ]
)


def __getattr__(name: str) -> _typing.Any:
    if name in ("datasets", "models"):
        return _importlib.import_module(f"tailspec.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'tailspec' has no attribute {name!r}")
    globals()[name] = getattr(_importlib.import_module(f"tailspec.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
