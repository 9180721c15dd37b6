"""The arguments that all verbs share, validated once."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from tailspec import _checks as checks
from tailspec._arrays import Floats, HoldsArrays
from tailspec._auto_threshold import MAX_SHARE
from tailspec._errors import TailspecError, brief

Seed: TypeAlias = "int | np.random.Generator | None"

SIDES = {"both": 0, "upper": 1, "lower": -1}
INTERVAL_KINDS = ("adjusted", "basic", "percentile", "normal")
DEFAULT_QUANTILE = 0.95
DEFAULT_N_BOOT = 1000


@dataclass(frozen=True)
class ThresholdRule:
    """At most one of the three is set; none means that the data choose k."""

    quantile: float | None = None
    k: int | None = None
    value: float | None = None

    @classmethod
    def checked(cls, quantile: Any, k: Any, threshold: Any) -> "ThresholdRule":
        arguments = {"quantile": quantile, "k": k, "threshold": threshold}
        given = [name for name, value in arguments.items() if value is not None]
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
        level = DEFAULT_QUANTILE if quantile is None else quantile
        return cls(quantile=checks.probability("quantile", level))

    @property
    def is_auto(self) -> bool:
        return self.quantile is None and self.k is None and self.value is None

    @property
    def kind(self) -> str:
        return "random" if self.value is None else "deterministic"

    def count(self, nobs: int) -> int:
        """How many scores rank above an order-statistic threshold; at most, if automatic."""
        if self.quantile is not None:
            return max(1, nobs - checks.floor_product(nobs, self.quantile))
        return self.k or max(1, int(nobs * MAX_SHARE))


@dataclass(frozen=True)
class BootstrapOptions(HoldsArrays):
    n_boot: int = 0
    seed: int = 0
    kind: str = "multiplier"
    block_length: int | None = None  # None: chosen from the data
    multipliers: str | Floats = "rademacher"

    @classmethod
    def checked(
        cls, n_boot: Any, seed: Any, bootstrap: Any, block_length: Any, multipliers: Any
    ) -> "BootstrapOptions":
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
        if kind == "stationary" and not (
            isinstance(multipliers, str) and multipliers == "rademacher"
        ):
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
            length = checks.integer("block_length", block_length, least=1)
        return cls(count, recordable_seed(seed), kind, length, multipliers)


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
class Options:
    threshold: ThresholdRule
    tails: tuple[str, ...] = ("both",)
    bootstrap: BootstrapOptions = BootstrapOptions()
    level: float = 0.95
    ci: str = "adjusted"
    n_threads: int | None = None
    n_jobs: int | None = None

    @classmethod
    def checked(cls, given: dict[str, Any]) -> "Options":
        """From a verb's arguments, by name."""
        n_threads = given["n_threads"]
        return cls(
            ThresholdRule.checked(given["quantile"], given["k"], given["threshold"]),
            checks.choices("tail", given["tail"], tuple(SIDES)),
            BootstrapOptions.checked(
                *(given[n] for n in ("n_boot", "seed", "bootstrap", "block_length", "multipliers"))
            ),
            checks.probability("level", given["level"]),
            checks.choice("ci", given["ci"], INTERVAL_KINDS),
            None if n_threads is None else checks.integer("n_threads", n_threads, least=1),
            job_count(given["n_jobs"]),
        )


def job_count(n_jobs: Any) -> int | None:
    if n_jobs is None:
        return None
    if checks.integer("n_jobs", n_jobs) == 0:
        raise TailspecError("n_jobs cannot be 0. Use 1 for one process, or -1 for all cores.")
    return int(n_jobs)
