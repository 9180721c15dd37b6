"""From a batch of members to its fits: exceedances, errors, estimates, warnings."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from tailspec._base.arrays import Floats, Ints
from tailspec._base.effort import Effort
from tailspec._base.errors import TailspecError
from tailspec._base.messages import Message, error, first_errors, warning
from tailspec._data.batch.batch import Batch
from tailspec._data.batch.members import INFINITE, Members
from tailspec._data.batch.record import with_observed_time
from tailspec._data.description.description import Description, sides_of
from tailspec._data.description.survey import Survey
from tailspec._data.description.wording import side_warning
from tailspec._data.series.timeline import Origin
from tailspec._engine.context import multiplier_errors
from tailspec._engine.estimator import Estimator
from tailspec._engine.exceedances.errors import find_errors
from tailspec._engine.exceedances.exceedances import Exceedances, Tails
from tailspec._engine.exceedances.finding import Needs, with_lagged_values
from tailspec._engine.fitting.data_errors import coded_members, data_errors
from tailspec._engine.fitting.diagnostics import diagnostics
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.outcome import Outcome, Reviewing
from tailspec._engine.options import AUTO_FRACTION, SIDES, Options

TAIL = "tail"  # the code of that warning
CHUNK_BYTES = 2**26  # of working memory; large enough for Python's fraction of the time to vanish
_CHUNK_VALUES = 2**23
_NUMBERS_PER_EXCEEDANCE = 8  # beside its lagged values


@dataclass(frozen=True)
class Fitter:
    estimator: Estimator
    options: Options

    @property
    def needs(self) -> Needs:
        return self.estimator.needs

    @property
    def n_rows(self) -> int:
        """For each member, at most."""
        return len(self.estimator.labels["term"])

    def prepared(self, lags: tuple[int, ...], is_cross: bool) -> "Fitter":
        return replace(self, estimator=self.estimator.prepared(lags, is_cross))

    def _bytes(self, lengths: Ints) -> Floats:
        rule, bootstrap = self.options.threshold, self.options.bootstrap
        is_fixed, is_stationary = rule.value is not None, bootstrap.kind == "stationary"
        counts = AUTO_FRACTION * lengths if is_fixed else np.minimum(rule.count(lengths), lengths)
        n_weights = counts if is_stationary else np.minimum(counts, 2 * np.sqrt(lengths))
        n_terms = self.estimator.n_terms + self.n_rows * (self.options.ci != "adjusted")
        return (
            8.0 * counts * (len(self.needs.offsets) + _NUMBERS_PER_EXCEEDANCE)
            + 8.0 * ((bootstrap.n_boot + 1) * n_terms + self.estimator.n_numbers)
            + bootstrap.n_boot * n_weights * bootstrap.bytes_per_weight
        )

    def chunks(self, members: Members, least: int = 1) -> Iterator[Members]:
        """Each member once for each tail, in at least so many chunks of bounded size."""
        n_tails = len(self.options.tails)
        if n_tails > 1:
            tails = np.tile(np.arange(n_tails), len(members))
            members = members.take(np.arange(len(members)).repeat(n_tails))
            members = replace(
                members, origin=replace(members.origin, codes=members.origin.codes + tails)
            )
        if len(members) == 1:
            yield members
            return
        least = len(members) if members.series.returns else least
        lengths = members.series.lengths
        loads = np.maximum(self._bytes(lengths) / CHUNK_BYTES, lengths / _CHUNK_VALUES)
        total = loads.sum()
        n_chunks = max(least, np.ceil(total))
        numbers = (loads.cumsum() - loads) * (n_chunks / total) // 1 if total else loads
        cuts = np.flatnonzero(np.diff(numbers)) + 1
        for places in np.split(np.arange(len(members)), cuts) if len(members) else ():
            yield members.take(places).trimmed() if len(cuts) else members
            members = replace(members, warnings=())

    def errors(self, extremes: Exceedances) -> list[Message]:
        """Of several for one member, the first is the one to mend first."""
        return [
            *find_errors(extremes, self.options.threshold, self.needs),
            *self.estimator.errors(extremes),
            *multiplier_errors(extremes.lengths, self.options.bootstrap),
        ]

    def fits(
        self, extremes: Exceedances, origin: Origin, batch: Batch, effort: Effort
    ) -> list[Fit]:
        """Of members without errors. The last is the one to which warnings apply."""
        whole = batch if self.needs.whole_series else None
        fit = Fit.of(self.estimator, extremes, self.options, origin, effort, whole)
        return [replace(fit, kept=self._kept(batch, extremes), is_cross=batch.response is not None)]

    def _kept(self, batch: Batch, extremes: Exceedances) -> Batch | None:
        if self.needs.whole_series:
            return batch.copy()
        if not (self.needs.offsets or self.needs.sample):
            return None
        # It is kept to be permuted. To do that within the seasons takes all of it.
        series, timeline = batch.followed, cast(Origin, batch.origin).timeline
        is_whole = timeline.has_calendar and not (timeline.is_long or series.returns)
        kept = series.copy() if is_whole else series.sample(extremes.sizes)
        return Batch(kept, batch.sides, batch.breaks)

    def _sides(self, members: Members) -> Ints:
        options, description = self.options, members.description
        if options.has_tail or not description:
            sides = np.array([SIDES[tail] for tail in options.tails], np.int64)
            return sides[members.origin.codes % len(sides)]
        if (threshold := options.threshold.value) is None:
            return description.sides
        is_below = threshold < np.minimum(description.median, 0)
        return np.where(is_below, -1, 1) * np.abs(description.sides)

    def _side_warnings(
        self, members: Members, extremes: Exceedances, effort: Effort
    ) -> list[Message]:
        """Where the user left the tail open, and |X| is not of interest."""
        if self.options.has_tail or members.is_return:
            return []
        sides = extremes.sides
        if not members.description and len(signed := np.flatnonzero(extremes.low < 0)):
            sides = np.zeros_like(sides)
            sides[signed] = sides_of(members.series.take(signed), effort)
        if not sides.any():
            return []
        message = side_warning(int(sides[sides != 0][0]), bool(members.description))
        return warning(TAIL, sides != 0, message)

    def _screened(
        self, members: Members, extremes: Exceedances, effort: Effort
    ) -> tuple[dict[int, Message], list[Message]]:
        """The error of each member that cannot be fitted, and the warnings about the input."""
        warnings = self._side_warnings(members, extremes, effort)
        coded = coded_members(members, extremes, effort)
        errors, causes = first_errors(self.errors(extremes)), []
        for m in errors:
            if extremes.is_infinite[m]:
                causes += error("not finite", [m], _first_infinite(members, m))
            if m in coded and not extremes.counts[m]:
                causes += error("code", [m], coded.pop(m).message(is_used=False))
        if coded:
            warnings += warning("code", sorted(coded), coded[min(coded)].message())
        return errors | first_errors(causes) | members.known_errors(), warnings

    def __call__(self, members: Members, effort: Effort) -> Outcome:
        estimator = self.estimator.for_members(members)
        return replace(self, estimator=estimator)._outcome(members, effort)

    def _outcome(self, members: Members, effort: Effort) -> Outcome:
        batch, origin = members.batch(self._sides(members)), members.origin
        batch = with_observed_time(batch, effort) if self.needs.observed_time else batch
        extremes = self.estimator.exceedances(batch, self.options.threshold, self.needs, effort)
        errors, warnings = self._screened(members, extremes, effort)
        outcome = Outcome([], [*members.warnings, *(m.renumbered(origin.codes) for m in warnings)])
        if errors:
            failed = np.array(sorted(errors))
            messages = np.array([errors[m] for m in failed.tolist()], object)
            tails = _emptier(extremes).take(failed)
            outcome.fits.append(
                Fit.failed(self.estimator, tails, self.options, origin.take(failed), messages)
            )
            rest = np.setdiff1d(np.arange(len(extremes)), failed)
            if not len(rest):
                return outcome
            batch, extremes = batch.take(rest), extremes.take(rest)
        for estimator, chosen in self.estimator.variants(extremes):
            parts = (batch, extremes)
            if chosen is not None:
                places = np.flatnonzero(chosen)
                parts = (batch.take(places), extremes.take(places))
            fitter = replace(self, estimator=estimator)
            outcome.add(fitter._fitted(*parts, members.order_matters, effort))
        return outcome

    def _fitted(
        self, batch: Batch, extremes: Exceedances, order_matters: bool, effort: Effort
    ) -> Outcome:
        rule, needs, origin = self.options.threshold, self.needs, cast(Origin, batch.origin)
        extremes = with_lagged_values(extremes, batch.followed, needs.offsets, effort)
        of_data = data_errors(batch, extremes, origin, rule, needs, order_matters)
        if needs.times:
            extremes = replace(extremes, seconds=origin.timeline.seconds_at(extremes.slots(origin)))
        if origin.timeline.is_long and not (needs.whole_series or needs.calendar):
            slots = np.concatenate([extremes.slots(origin), origin.first_slots, origin.last_slots])
            origin = replace(origin, timeline=origin.timeline.only(slots))
        *earlier, last = self.fits(extremes, origin, batch, effort)
        outcome = Outcome(earlier, [message.renumbered(origin.codes) for message in of_data])
        if isinstance(self.estimator, Reviewing):
            outcome.add(self.estimator.reviewed(last, batch))
        else:
            outcome.fits.append(last)
        of_fit = diagnostics(last, batch.series, effort)
        outcome.warnings.extend(message.renumbered(origin.codes) for message in of_fit)
        return outcome

    def exceedances(self, batch: Batch, effort: Effort, what: str) -> Exceedances:
        """Of simulated series, which must all be fit for use."""
        if self.estimator.demands.description and batch.origin and not batch.description:
            survey = Survey.of(batch.series, effort)
            batch = replace(batch, description=Description.of(survey, batch.origin))
        extremes = self.estimator.exceedances(batch, self.options.threshold, self.needs, effort)
        if errors := first_errors(self.errors(extremes)):
            raise TailspecError(f"{what} cannot be fitted. {errors[min(errors)].text}")
        return with_lagged_values(extremes, batch.followed, self.needs.offsets, effort)


def _emptier(extremes: Exceedances) -> Tails:
    """A member without any value of its response has no observations."""
    tails, response = extremes.alone(), extremes.response or extremes
    is_empty = response.nobs == 0
    n_missing = np.where(is_empty, response.n_missing, tails.n_missing)
    return replace(tails, nobs=tails.nobs * ~is_empty, n_missing=n_missing)


def _first_infinite(members: Members, m: int) -> str:
    values = members.series.member(m)
    position = int(np.isinf(values).argmax())
    place = members.origin.describe(m, position)
    return f"The value is {values[position]} at {place}. {INFINITE}"
