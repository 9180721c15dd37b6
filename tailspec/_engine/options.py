"""How to fit: the threshold, the bootstrap, the intervals, and the use of the machine."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Floats, Ints
from tailspec._base.effort import Effort
from tailspec._base.errors import TailspecError, brief
from tailspec._base.resources import thread_limit
from tailspec._core.weights import Scheme

Seed: TypeAlias = "int | np.random.Generator | None"

SIDES = {"both": 0, "upper": 1, "lower": -1}
INTERVAL_KINDS = ("adjusted", "basic", "percentile", "normal")
DEFAULT_QUANTILE = 0.95
DEFAULT_N_BOOT = 1000
AUTO_FRACTION = 0.2  # k="auto" searches this top fraction of the series


@dataclass(frozen=True)
class ThresholdRule:
    """At most one of the three is set; none means that the data choose k."""

    quantile: float | None = None
    k: int | None = None
    value: float | None = None
    is_default: bool = field(default=False, compare=False)  # and so may suit the resolution

    @classmethod
    def checked(cls, shared: Mapping[str, Any], default: float) -> "ThresholdRule":
        names = ("quantile", "k", "threshold")
        quantile, k, threshold = map(shared.get, names)
        given = [name for name in names if shared.get(name) is not None]
        if len(given) > 1:
            raise TailspecError(
                f"Give only one of quantile, k and threshold; got {' and '.join(given)}."
            )
        if threshold is not None:
            return cls(value=checks.number("threshold", threshold))
        if isinstance(k, str):
            checks.choice("k, if not a number,", k, ("auto",))
            return cls()
        if k is not None:
            return cls(k=checks.integer("k", k, least=1))
        level = default if quantile is None else quantile
        return cls(quantile=checks.probability("quantile", level), is_default=quantile is None)

    @property
    def is_auto(self) -> bool:
        return self.quantile is None and self.k is None and self.value is None

    @property
    def kind(self) -> str:
        return "random" if self.value is None else "deterministic"

    def count(self, nobs: Ints) -> Ints:
        """How many values rank above an order-statistic threshold; at most, if automatic."""
        if self.quantile is not None:
            # k = n - floor(nq), where 100 * 0.29 is 29 although the floats give 28.999...
            product = nobs * self.quantile
            return np.maximum(1, nobs - (product + 4 * np.spacing(product)).astype(np.int64))
        if self.k is not None:
            return np.full_like(nobs, min(self.k, checks.MAX_COUNT))
        return np.maximum(1, (nobs * AUTO_FRACTION).astype(np.int64))


DEFAULT_RULE = ThresholdRule(DEFAULT_QUANTILE, is_default=True)


def checked_scheme(
    n_boot: Any, seed: Any, bootstrap: Any, block_length: Any, multipliers: Any
) -> Scheme:
    kind = checks.choice("bootstrap", bootstrap, ("multiplier", "stationary"))
    count = DEFAULT_N_BOOT if n_boot is None else checks.integer("n_boot", n_boot, least=0)
    if isinstance(multipliers, str):
        checks.choice("multipliers", multipliers, ("rademacher", "mammen", "normal"))
    else:
        multipliers = _multiplier_array(multipliers)
        if n_boot is not None and count != len(multipliers):
            raise TailspecError(
                f"n_boot={count}, but multipliers has {len(multipliers)} rows; leave it out."
            )
        count = len(multipliers)
    if kind == "stationary" and not (isinstance(multipliers, str) and multipliers == "rademacher"):
        raise TailspecError(
            "The stationary bootstrap has no multipliers. Leave them out, or use "
            'bootstrap="multiplier".'
        )
    if isinstance(block_length, str):
        if block_length != "auto":
            raise TailspecError(
                f'block_length must be "auto" or a whole number; got {brief(block_length)}.'
            )
        length = None
    else:
        length = min(checks.integer("block_length", block_length, least=1), checks.MAX_COUNT)
    return Scheme(count, recordable_seed(seed), kind, length, multipliers)


def _multiplier_array(multipliers: Any) -> Floats:
    try:
        xi = np.array(multipliers, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        xi = np.empty(0)
    if xi.ndim != 2 or xi.size == 0 or not np.isfinite(xi).all():
        raise TailspecError(
            'multipliers must be "rademacher", "mammen", "normal", or an array of finite numbers '
            "with a row for each replicate and a column for each block."
        )
    return xi


def recordable_seed(seed: Any) -> int:
    """An integer that repeats the run; one that we draw fits R's integers."""
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**31 - 1))
    if isinstance(seed, np.random.RandomState | np.random.SeedSequence):
        raise TailspecError("seed must be an integer or a Generator: np.random.default_rng(...).")
    return checks.integer("seed", seed, least=0)


@dataclass(frozen=True)
class Execution:
    n_threads: int | None = None
    n_jobs: int | None = None
    skips_failures: bool = False
    shows_progress: bool = True

    @property
    def effort(self) -> Effort:
        return Effort(thread_limit(self.n_threads))


@dataclass(frozen=True)
class Options:
    threshold: ThresholdRule
    tails: tuple[str, ...] = ("both",)
    bootstrap: Scheme = field(default_factory=Scheme)
    level: float = 0.95
    ci: str = "adjusted"
    execution: Execution = Execution()
    has_tail: bool = True  # whether the user chose it

    @classmethod
    def checked(cls, threshold: ThresholdRule, shared: Mapping[str, Any]) -> "Options":
        resampling = ("n_boot", "seed", "bootstrap", "block_length", "multipliers")
        bootstrap = checked_scheme(*map(shared.get, resampling))
        tail, n_threads = shared["tail"], shared["n_threads"]
        execution = Execution(
            None if n_threads is None else checks.integer("n_threads", n_threads, least=1),
            job_count(shared["n_jobs"]),
            checks.choice("on_error", shared["on_error"], ("raise", "skip")) == "skip",
            checks.flag("progress", shared["progress"]),
        )
        tails = checks.choices("tail", "both" if tail is None else tail, tuple(SIDES))
        level = checks.probability("level", shared["level"])
        ci = checks.choice("ci", shared["ci"], INTERVAL_KINDS)
        return cls(threshold, tails, bootstrap, level, ci, execution, tail is not None)

    def without_bootstrap(self, threshold: ThresholdRule | None = None) -> "Options":
        """The seed stays, for shuffles."""
        bootstrap = Scheme(seed=self.bootstrap.seed)
        return replace(self, bootstrap=bootstrap, threshold=threshold or self.threshold)


def job_count(n_jobs: Any) -> int | None:
    if n_jobs is None:
        return None
    if checks.integer("n_jobs", n_jobs) == 0:
        raise TailspecError("n_jobs cannot be 0. Use 1 for one process, or -1 for all cores.")
    return int(n_jobs)
