"""What is known at a shock, and the features that the regression makes of it.

A state has the shock; exponentially weighted means of the response and of its swings before the
shock; each predictor at the shock and before it; and two harmonics of the time of the year. Nothing
later than the shock's own step enters it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints, Values
from tailspec._base.errors import TailspecError
from tailspec._data.description.cycles import HARMONICS
from tailspec._forecast.form import Form, Kind
from tailspec._kernels import paths

HALF_LIVES = np.array([3.0, 10, 60])
_DECAYS = np.append(0, 0.5 ** (1 / HALF_LIVES))  # the first gives the last value itself
SHOCK, MEANS, SWINGS, SEASON, PREDICTORS = (
    0,
    slice(1, 5),
    slice(5, 8),
    slice(8, 12),
    slice(12, None),
)
_PER_PREDICTOR = 3
_CALMEST = 1e-3  # of the spread; a swing of 0 has no logarithm
_SKEWED = 1.5  # the mean over the median, from which a non-negative predictor enters by its root
_RIDGE = 0.01  # of the regression that fills in what is not known
_SEASON_PENALTIES = (5.0, 5.0, 30.0, 30.0)  # a record has few years, however many days
UNUSED = 1e9  # a penalty that leaves a feature out
HISTORY, OF_SEASON, OF_SHOCK = "history", "season", "shock"


@dataclass(frozen=True)
class Record:
    """The values of one series, as fitted or new."""

    given: Values  # whose extremes are the shocks
    response: Values
    predictors: Mapping[str, Values]


@dataclass(frozen=True)
class Known:
    """States by [case, column]. Each is `sums`, plus the weight `left` for what was not seen."""

    sums: Floats
    left: Floats


@dataclass(frozen=True)
class Design:
    """By [case, feature]; then each feature's name and its ridge penalties."""

    matrix: Floats
    groups: tuple[str, ...]
    of_location: Floats
    of_scale: Floats


@dataclass(frozen=True)
class Features:
    form: Form
    is_cross: bool
    has_season: bool
    takes_root: Mapping[str, bool]  # for each predictor
    states: Floats  # at the exceedances

    @classmethod
    def of(cls, form: Form, record: Record, positions: Ints, years: Floats | None) -> "Features":
        """`years` is the time of each exceedance, if the series has seasons."""
        roots = {
            name: _takes_root(name, own[positions], own) for name, own in record.predictors.items()
        }
        bare = cls(form, record.given is not record.response, years is not None, roots, np.empty(0))
        known = bare.known(record, positions, years)
        typical = known.sums.sum(axis=0) / np.maximum((1 - known.left).sum(axis=0), _CALMEST)
        return replace(bare, states=known.sums + known.left * typical)

    def known(self, record: Record, positions: Ints, years: Floats | None) -> Known:
        """At ascending positions. A predictor that the record lacks is not known."""
        shape = len(positions), PREDICTORS.start + _PER_PREDICTOR * len(self.takes_root)
        table = np.array([np.zeros(shape), np.ones(shape)])

        def note(columns: int | slice, values: Floats) -> None:
            table[:, :, columns] = np.nan_to_num(values), np.isnan(values)

        note(SHOCK, record.given[positions].astype(np.float64))
        standard = self.form.for_features(record.response[: positions[-1]])
        swings = np.abs(
            standard if self.form.kind is Kind.SIGNED else np.diff(standard, prepend=np.nan)
        )
        table[:, :, MEANS] = paths.means_before(standard, positions, _DECAYS)
        table[:, :, SWINGS] = paths.means_before(swings, positions, _DECAYS[1:])
        if years is not None and self.has_season:
            angles = 2 * np.pi * years[:, None] * HARMONICS
            note(SEASON, np.dstack([np.cos(angles), np.sin(angles)]).reshape(len(years), -1))
        for j, (name, takes_root) in enumerate(self.takes_root.items()):
            if name in record.predictors:
                values = record.predictors[name][: positions[-1] + 1].astype(np.float64)
                values = np.sqrt(np.maximum(values, 0)) if takes_root else values
                note(first := PREDICTORS.start + _PER_PREDICTOR * j, values[positions])
                table[:, :, first + 1 : first + _PER_PREDICTOR] = paths.means_before(
                    values, positions, _DECAYS[: _PER_PREDICTOR - 1]
                )
        return Known(*table)

    @property
    def has_steps(self) -> bool:
        """Whether the history counts by the steps from it to the shock, as for a rising river."""
        return not self.is_cross and self.form.kind in (Kind.POSITIVE, Kind.INTERVAL)

    def shock_feature(self, shocks: Floats) -> Floats:
        """That with which the response's location grows."""
        if not self.is_cross:
            return self.form.for_features(shocks)
        return np.log(np.abs(shocks)) if self.form.is_nonnegative else shocks

    def _linked(self, states: Floats) -> Floats:
        linked = states.copy()
        linked[:, SHOCK] = np.log(np.abs(states[:, SHOCK]))
        linked[:, SWINGS] = np.log(np.maximum(states[:, SWINGS], _CALMEST))
        return linked

    def for_scenarios(self, known: Known, rows: Ints) -> Floats:
        """A state for each of these exceedances, from one that is known in part. The rest is each
        one's own, moved along its regression on the part that is known. A shock far beyond the
        data is drawn in."""
        own, shock = self._linked(self.states[rows]), known.sums[0, SHOCK]
        lowest, highest = extended_range(own)
        sums = known.sums.copy()
        sums[0, SHOCK] = np.sign(shock) * np.exp(
            np.clip(np.log(abs(shock)), lowest[SHOCK], highest[SHOCK])
        )
        if self.has_steps:  # which stay as they are
            shift = np.diff(self.shock_feature(np.array([shock, sums[0, SHOCK]])))
            sums[:, MEANS] += shift * (1 - known.left[:, MEANS])
        is_known: Bools = known.left[0] == 0
        is_known[SWINGS] = False
        is_known[MEANS.start + 1 : MEANS.stop] = False
        centred = own - own.mean(axis=0)
        x, goal = centred[:, is_known], self._linked(sums)[:, is_known]
        normal = x.T @ x
        slopes = np.linalg.solve(
            normal + np.diag(_RIDGE * normal.diagonal() + 1e-12), x.T @ centred
        )
        moves = np.clip(goal, lowest[is_known], highest[is_known]) - own[:, is_known]
        typical = own + moves @ slopes
        typical[:, SWINGS] = np.exp(typical[:, SWINGS])
        return sums + known.left * typical

    def design(self, states: Floats) -> Design:
        shock, (last, *means), swings = states[:, SHOCK], states[:, MEANS].T, states[:, SWINGS].T
        own, sign, size = self.shock_feature(shock), np.sign(shock), np.log(np.abs(shock))
        swings = np.maximum(swings, _CALMEST)
        # Each with its group, and its penalties in the location and in the scale.
        columns: list[tuple[Floats, str, float, float]] = [(sign, OF_SHOCK, 1, 1)]
        if self.form.kind is Kind.SIGNED:
            decays = np.ones((3, 1)) if self.is_cross else _DECAYS[1:, None]
            with_shock = decays * swings + (1 - decays) * np.abs(own)
            usual_size = np.log(np.abs(self.states[:, SHOCK])).mean()
            columns += [
                (own, OF_SHOCK, 0.1, UNUSED),
                (size, OF_SHOCK, UNUSED, 1),
                (sign * (size - usual_size), OF_SHOCK, UNUSED, 1),
                *((mean, HISTORY, 1, UNUSED) for mean in (last, *means[:2])),
                *((np.log(swing), HISTORY, UNUSED, 1) for swing in with_shock),
                *((mean / with_shock[1], HISTORY, UNUSED, 1) for mean in means[:2]),
            ]
        elif not self.has_steps:
            if self.form.kind is Kind.INTERMITTENT:  # one storm is followed much like another
                own = -1 / np.abs(shock)
            columns += [
                (own, OF_SHOCK, 0.1, 1),
                *((mean, HISTORY, 1, 1) for mean in (last, *means)),
            ]
        else:
            rise = np.maximum(own - last, 0)
            steps = (
                rise,
                np.sqrt(rise),
                np.minimum(own - last, 0),
                *(own - mean for mean in means),
            )
            columns += [(own, OF_SHOCK, 1, 1), *((step, HISTORY, 1, 1) for step in steps)]
            columns.append((np.log(swings[1]), HISTORY, 1, 1))
        if self.has_season:
            waves = zip(states[:, SEASON].T, _SEASON_PENALTIES, strict=True)
            columns += [
                (wave, OF_SEASON, penalty, penalty ** (self.form.kind is not Kind.INTERMITTENT))
                for wave, penalty in waves
            ]
        names = np.repeat(list(self.takes_root), _PER_PREDICTOR).tolist()
        columns += [
            (values, f"`{name}`", 1, 1)
            for values, name in zip(states[:, PREDICTORS].T, names, strict=True)
        ]
        matrix, groups, of_location, of_scale = zip(*columns, strict=True)
        return Design(
            np.column_stack(matrix), groups, np.array(of_location, float), np.array(of_scale, float)
        )


def extended_range(values: Floats) -> tuple[Floats, Floats]:
    """Along the first axis: a quarter beyond the data, as far as a regression is trusted."""
    lowest, highest = values.min(axis=0), values.max(axis=0)
    return lowest - (highest - lowest) / 4, highest + (highest - lowest) / 4


def _takes_root(name: str, at_shocks: Values, values: Values) -> bool:
    seen = at_shocks[at_shocks == at_shocks]
    if len(seen) < len(at_shocks) / 2:
        raise TailspecError(
            f"The predictor {name!r} is missing at {len(at_shocks) - len(seen):,} of the "
            f"{len(at_shocks):,} shocks. Fill it in, or leave it out."
        )
    if seen.min() == seen.max():
        raise TailspecError(
            f"The predictor {name!r} is constant: {seen[0]:g} at every shock. Leave it out."
        )
    return bool(np.nanmin(values) >= 0 and np.nanmean(values) > _SKEWED * np.nanmedian(values))
