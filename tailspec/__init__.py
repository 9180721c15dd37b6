"""When a time series has an extreme value, what happens next?

>>> import tailspec as ts
>>> oil = ts.datasets.load("wti")
>>> res = ts.spectral_tail("logret(price) ~ lag(1:5)", data=oil, seed=1)
>>> len(res.tidy())
40
"""

try:
    import tailspec._kernels.build_info as _build_info  # noqa: F401
except ModuleNotFoundError as _error:
    raise ImportError(
        f"tailspec was imported from {__path__[0]}, where its kernels are not compiled. If you "
        "have installed it, start Python outside the source folder. To work in the source folder, "
        "build it in place with `pip install -e .`"
    ) from _error

from tailspec import datasets, models
from tailspec._base.config import show_config
from tailspec._base.errors import TailspecError, TailspecWarning
from tailspec._results.check import CheckResult
from tailspec._results.contrast import ContrastResult
from tailspec._results.extremal_index import ExtremalIndexResult
from tailspec._results.extremogram import ExtremogramResult
from tailspec._results.hill import HillResult
from tailspec._results.scan import ScanResult
from tailspec._results.spectral import SpectralTailResult
from tailspec._study.result import StudyResult
from tailspec._study.running import study
from tailspec._verbs.extremal_index import extremal_index
from tailspec._verbs.extremogram import extremogram
from tailspec._verbs.hill import hill
from tailspec._verbs.spectral_tail import spectral_tail
from tailspec._verbs.threshold_scan import threshold_scan
from tailspec._version import __version__

__all__ = [
    "CheckResult",
    "ContrastResult",
    "ExtremalIndexResult",
    "ExtremogramResult",
    "HillResult",
    "ScanResult",
    "SpectralTailResult",
    "StudyResult",
    "TailspecError",
    "TailspecWarning",
    "__version__",
    "datasets",
    "extremal_index",
    "extremogram",
    "hill",
    "models",
    "show_config",
    "spectral_tail",
    "study",
    "threshold_scan",
]
