"""The result of `hill`."""

from typing import Any, Unpack, cast

import numpy as np

from tailspec._base.arrays import Bools, Floats
from tailspec._base.messages import Message, about, note
from tailspec._core import gpd, hill
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.results import charts, overview, wording
from tailspec._engine.results.base import Result
from tailspec._engine.results.displayed import Which, drawn
from tailspec._engine.results.language import Voice, rounded
from tailspec._hill.estimator import Hill
from tailspec._render.chart import Chart, Curve, Panel

_MIN_K = 10
_Z, _BAND_STEPS, _LEAST_END = 1.96, 8, 1e-3
_LEAST_SHAPE, _LIKE_A_POWER = 0.1, 1 / 3  # of a heavy tail's GPD: its shape, and that times alpha
# Among so many largest values, alpha is rarely so many times that of all: four standard errors.
_FAR_OUT, _STEEPER = 25, 2.2
_TIES_MATTER = 0.25  # standard errors


def hill_curve(fit: Fit) -> Curve:
    """Hill's estimate at every smaller k, from the exceedances at hand."""
    falling = fit.exceedances.ranked().items
    k = np.arange(1, len(falling))
    shown = (np.diff(np.log(falling)) < 0) & (k >= min(_MIN_K, len(k)))
    k, alphas = k[shown], hill.at_every_k(falling)[shown]
    half_widths = np.outer([-_Z, _Z], k**-0.5)  # of independent data, on a log scale
    if fit.blocks:  # or else between those of fits at some k
        fits = fit.at_higher_thresholds(_MIN_K, _BAND_STEPS)
        ks, rows = [each.tails.counts[0] for each in fits], [wording.Row.of(f, 0) for f in fits]
        ends = np.array([[row.low / row.value, row.high / row.value] for row in rows])
        logs = np.log(ends.clip(_LEAST_END)).T * np.sqrt(ks)
        half_widths = np.array([np.interp(k, ks, end) for end in logs]) / np.sqrt(k)
    low, high = alphas * np.exp(half_widths)
    return Curve(k, alphas, (low, high), "estimate at smaller k")


def is_heavy(fit: Fit) -> Bools:
    """For each member, whether a GPD of the same excesses is near the power law, and the largest
    of them follow it too. Those of drizzle, or of a capped price, do not."""
    shape = gpd.fit(fit.exceedances.excesses, fit.plain)[0][:, 0]
    ranked, alpha = fit.exceedances.ranked(), fit.estimates.value[:, 0]
    ranks = np.minimum(np.arange(_FAR_OUT + 1), ranked.sizes[:, None] - 1)
    logs = np.log(ranked.items[ranked.bounds[:-1, None] + ranks])
    far_out = (logs[:, :-1] - logs[:, -1:]).sum(axis=1) / ranks[:, -1]
    thins_out = (alpha * far_out < 1 / _STEEPER) & (ranked.sizes > 4 * _FAR_OUT)
    return (shape > np.maximum(_LEAST_SHAPE, _LIKE_A_POWER / alpha)) & ~thins_out


def index_sentence(fit: Fit, voice: Voice) -> str:
    alpha = wording.Row.of(fit, 0)
    return (
        f"The {fit.tails.counts[0]:,} {voice.extremes(fit)} have a tail index of "
        f"{rounded(alpha.value)}{alpha.range(rounded)}."
    )


def doubling_sentence(fit: Fit) -> str:
    return f"So twice the size is {rounded(2 ** min(fit.estimates.value[0, 0], 100))} times rarer."


class HillResult(Result):
    """The tail index alpha, as :func:`hill` returns it.

    Examples
    --------
    >>> ts.hill("logret(price)", data=oil, seed=1).params.round(2)
    alpha    2.85
    dtype: float64
    """

    __module__ = "tailspec"
    _title = "Tail index (Hill)"

    def _explanation(self) -> str:
        return (
            "Alpha says how fast the tail thins out: a value twice as large is about 2^alpha "
            "times rarer, and moments of order alpha and above are infinite."
        )

    def _findings(self) -> str:
        fit = self._fits.parts[0]
        doubt = (
            "But they thin out faster than a power law, so the tail may not be heavy at all, and "
            "alpha overstates the rarest values."
        )
        verdict = doubling_sentence(fit) if is_heavy(fit)[0] else doubt
        return f"{index_sentence(fit, Voice.of(self._fits))} {verdict}"

    def _headline(self) -> wording.Headline:
        return wording.Headline("alpha", "The tail index", rounded)

    def _own_notes(self) -> list[Message]:
        options = self._fits.options
        wider = (
            "Where extremes cluster, the interval is wider than the standard error suggests: it "
            "also allows for large clusters that the sample may lack."
        )
        is_adjusted = options.ci == "adjusted" and options.bootstrap.n_boot > 0
        return self._tie_notes() + note("wider", wider, when=is_adjusted) + super()._own_notes()

    def _tie_notes(self) -> list[Message]:
        def shifts(fit: Fit) -> Floats:
            """How much higher the estimate is with the ties, in standard errors."""
            counts = np.maximum(fit.tails.counts, 1)
            error = fit.estimates.std_error[:, 0] / fit.estimates.value[:, 0]
            shift = (fit.tails.ranks / counts - 1) / np.where(error > 0, error, counts**-0.5)
            return shift * (not fit.has_failed)

        all_shifts = self._fits.gathered(shifts)
        if not all_shifts.max() > _TIES_MATTER:
            return []
        one = self._fits.take(np.array([all_shifts.argmax()])).parts[0]
        counts_ties = cast(Hill, one.estimator).counts_ties
        ratio = one.tails.ranks[0] / one.tails.counts[0]
        other = one.estimates.value[0, 0] * (1 / ratio if counts_ties else ratio)
        text = (
            f'Ties matter here: ties="{"strict" if counts_ties else "count"}" gives alpha = '
            f'{other:.2f}. On rounded data, "count" is the less biased.'
        )
        return about("note", "ties", one.origin.codes, text)

    @drawn
    def plot(self, ax: Any = None, **which: Unpack[Which]) -> Chart:
        """One series: alpha against k. Several: their estimates and intervals.

        Parameters
        ----------
        <ax>
        <which>

        <axes>

        Examples
        --------
        >>> ts.hill("logret(price)", data=oil).plot().get_ylabel()
        'tail index alpha'
        """
        fits = self._fits.select(which)
        title = self._title + wording.subject(fits)
        if overview.is_needed(fits):
            return overview.chart(fits, title, "tail index alpha", {})
        if len(fits) > 1 or fits.parts[0].n_rows > 1:
            return charts.forest_chart(title, "tail index alpha", fits)
        table = fits.parts[0].table()
        label = "this fit" + charts.interval_note(fits)
        point = charts.curve_of(
            table, np.ones(1, bool), table["n_exceed"], label, style="bars", colour=1
        )
        panel = Panel([hill_curve(fits.parts[0]), point])
        return Chart(title, "number of extremes used, k", "tail index alpha", [panel], "log")
