"""The result of `extremogram`."""

from typing import Any, Unpack

import numpy as np

from tailspec._base import checks
from tailspec._engine.inference.null import SIGNIFICANCE
from tailspec._engine.results import charts, overview, verdicts, wording
from tailspec._engine.results.base import LaggedResult
from tailspec._engine.results.displayed import Which, drawn
from tailspec._engine.results.language import Voice, percent, side_of
from tailspec._render.chart import Chart
from tailspec._render.page import Grid

_TITLES = {"extremogram": "Extremogram", "return_time": "Time to the next extreme"}
_MOST_LAGS = 12  # of a short summary


class ExtremogramResult(LaggedResult):
    """The chance of another extreme at each lag, as :func:`extremogram` returns it.

    Examples
    --------
    >>> print(ts.extremogram("logret(price) ~ lag(1:5)", data=oil, seed=1).summary())
    Extremogram: logret(price)
    ...
    """

    __module__ = "tailspec"

    @property
    def _title(self) -> str:  # type: ignore[override]
        return _TITLES[self._fits.parts[0].labels["method"][0]]

    def _explanation(self) -> str:
        sentences = {
            "extremogram": "The extremogram is the chance of an extreme t steps after one.",
            "return_time": "The return time is the number of steps from an extreme to the next.",
        }
        methods = dict.fromkeys(self._fits.parts[0].labels["method"])
        return " ".join(sentences[method] for method in methods)

    def _nearest_row(self) -> int:
        return int((self._fits.first.labels["lag"] >= 0).argmax())

    def _findings(self) -> str:
        fit, voice, null = self._fits.parts[0], Voice.of(self._fits), self._verdicts.only
        labels, row, response = fit.labels, self._nearest_row(), fit.exceedances.response
        assert response
        lag, is_first = int(labels["lag"][row]), labels["method"] == labels["method"][0]
        event = voice.beyond(side_of(response), response.thresholds_in_data[0], False)
        is_alike = side_of(response) == side_of(fit.tails)
        is_alike &= bool(response.thresholds[0] == fit.tails.thresholds[0])
        is_again = is_alike and voice.given == voice.response
        clause = f"{voice.value_at(lag)} is {event.split()[0] + ' it too' if is_again else event}"
        if labels["method"][0] == "return_time":
            clause = f"the next one {event} comes {voice.when(lag)}"
        fraction = verdicts.estimate_against_null(fit, row, null)
        text = f"{voice.after_extreme(fit)}, {clause} {fraction}."
        if not null:
            return text
        scores = null.scores[is_first]
        is_wait = labels["method"][0] == "return_time"
        is_above = scores[0] > 0 if is_wait else scores.max() > -scores.min() / 2
        has_span = null.p_value <= SIGNIFICANCE and not is_wait
        span = verdicts.lasting(voice, labels["lag"][is_first], scores, null) if has_span else ""
        return verdicts.sentences(verdicts.dependence(voice, null, is_above), text, span)

    def _headline(self) -> wording.Headline:
        labels, row = self._fits.first.labels, self._nearest_row()
        which = "an" if labels["method"][0] == "extremogram" else "the next"
        words = f"The chance of {which} extreme {Voice.of(self._fits).when(labels['lag'][row])}"
        return wording.Headline(labels["term"][row], words, percent)

    def _short_grid(self) -> Grid | None:
        table = self.tidy().assign(chance=self._verdicts.column(self._fits))
        table = table[table["lag"].isin(wording.thinned(np.unique(table["lag"]), _MOST_LAGS))]
        if len(table) == self._fits.parts[0].n_rows:
            return None
        return wording.estimate_grid(table, (), self._fits.options.level)

    @drawn
    def plot(
        self,
        ax: Any = None,
        *,
        band: bool | None = None,
        lag: Any = None,
        method: Any = None,
        **which: Unpack[Which],
    ) -> Chart:
        """The estimates by lag with their intervals, over what independence would give.

        Parameters
        ----------
        <ax>
        band : bool, optional
            Whether to shade the range of shuffled data; by default it is.
        lag : int or list of int, optional
            By default all that were fitted.
        method : str or list of str, optional
            By default the first that was fitted.
        <which>

        <axes>

        Examples
        --------
        >>> ts.extremogram("logret(price) ~ lag(1:20)", data=oil).plot().get_ylabel()
        'probability'
        """
        has_band = band is None or checks.flag("band", band)
        fits = self._fits.select(which)
        method = fits.parts[0].labels["method"][0] if method is None else method
        wanted = {"method": method, "lag": lag}
        title = _TITLES.get(str(method), self._title) + wording.subject(fits)
        if overview.is_needed(fits):
            chance = verdicts.by_formula(fits) if has_band else None
            return overview.chart(fits, title, "probability", wanted, chance)
        fits = fits.successful()
        nulls = self._verdicts.of_members(fits) if has_band else []
        return charts.probability_chart(fits, title + charts.interval_note(fits), wanted, ax, nulls)
