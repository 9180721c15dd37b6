"""The result of `study`."""

from typing import Any

import numpy as np
import pandas as pd

from tailspec._base import checks
from tailspec._base.arrays import Floats
from tailspec._base.errors import TailspecError
from tailspec._engine.results.charts import matching
from tailspec._engine.results.displayed import Displayed, drawn
from tailspec._render.chart import Chart, Curve, Panel
from tailspec._render.page import Grid, Page
from tailspec._study.design import Design

_KEYS = ["quantile", "threshold", "method", "lag", "x", "term"]
_HEADINGS = {"pre_asymptotic": "at level", "variance_ratio": "var ratio", "n_failed": "failed"}
_PAIR = ("estimate with the order statistic (OS)", "estimate with the true quantile (TQ)")


class StudyResult(Displayed):
    """The runs of :func:`study`, with their table and figures.

    Examples
    --------
    >>> model = ts.models.TCopulaMarkov(0.25)
    >>> print(ts.study(model, n_sim=20, n_draws=10**6, seed=1).summary())
    Monte Carlo study: TCopulaMarkov(rho=0.25, df=4)
    ...
    """

    __module__ = "tailspec"

    def __init__(self, design: Design, cases: pd.DataFrame, fields: Floats) -> None:
        self._design, self._cases = design, cases
        self._n_exceed, self._estimates, *self._ends = fields

    def _intervals(self) -> list[tuple[str, Floats, Floats]]:
        kinds = self._design.interval_kinds
        return list(zip(kinds, self._ends[::2], self._ends[1::2], strict=True))

    @property
    def draws(self) -> pd.DataFrame:
        """Every estimate of every run; NaN where there was no exceedance.

        With intervals, each has a row for every kind in ``ci``.

        Examples
        --------
        >>> runs = ts.study(ts.models.TCopulaMarkov(0.25), n_sim=20, n_draws=10**6, seed=1)
        >>> list(runs.draws)
        ['run', 'quantile', 'threshold', 'method', 'lag', 'x', 'term', 'estimate', 'n_exceed']
        """
        run, case = np.indices(self._estimates.shape).reshape(2, -1)
        table = self._cases[_KEYS].take(case).reset_index(drop=True)
        table.insert(0, "run", run)
        table["estimate"] = self._estimates.flatten()
        table["n_exceed"] = self._n_exceed.ravel().astype(np.int64)
        tables = [
            table.assign(ci=kind, conf_low=low.flatten(), conf_high=high.flatten())
            for kind, low, high in self._intervals()
        ]
        return pd.concat(tables or [table], ignore_index=True)

    def tidy(self) -> pd.DataFrame:
        """One row for each level, threshold, method, lag and x.

        ``bias`` and ``rmse`` are against ``truth``, the limit. ``variance_ratio`` is
        var(TQ - OS) / var(TQ). ``n_failed`` counts the runs without an estimate, which the other
        columns leave out. With intervals, each kind in ``ci`` has its ``coverage`` of the
        ``pre_asymptotic`` value and its mean ``width``; an undefined interval counts as a miss.

        Returns
        -------
        DataFrame
            Also the ``mean`` and ``sd`` of the estimates.

        Examples
        --------
        >>> runs = ts.study(ts.models.TCopulaMarkov(0.25), n_sim=20, n_draws=10**6, seed=1)
        >>> list(runs.tidy())[6:]
        ['truth', 'pre_asymptotic', 'mean', 'bias', 'sd', 'rmse', 'variance_ratio', 'n_failed']
        """
        cases, estimates = self._cases, pd.DataFrame(self._estimates)
        table = cases.assign(
            mean=estimates.mean(),
            bias=estimates.mean() - cases["truth"],
            sd=estimates.std(),
            rmse=((estimates - cases["truth"]) ** 2).mean() ** 0.5,
            variance_ratio=self._variance_ratios(),
            n_failed=estimates.isna().sum(),
        )
        target = cases["pre_asymptotic"].to_numpy()
        tables = [
            table.assign(
                ci=kind,
                coverage=((low <= target) & (target <= high)).sum(axis=0) / estimates.count(),
                width=pd.DataFrame(high - low).mean(),
            )
            for kind, low, high in self._intervals()
        ]
        return pd.concat(tables or [table], ignore_index=True)

    def _variance_ratios(self) -> Floats:
        fixed = (self._cases["threshold"] == "TQ").to_numpy()
        ratios = np.full(len(fixed), np.nan)
        if fixed.any() and not fixed.all():
            tq, order = (pd.DataFrame(self._estimates[:, rows]) for rows in (fixed, ~fixed))
            ratios[fixed] = ratios[~fixed] = (tq - order).var() / tq.var()
        return ratios

    def _page(self) -> Page:
        table, design = self.tidy(), self._design
        shown = table.drop(columns=["lag", "x", "mean"]).dropna(axis=1, how="all")
        shown["quantile"] = shown["quantile"].map("{:g}".format)
        least, most = table["rmse"].agg(["min", "max"])
        lead = (
            f"Over {len(self._estimates):,} series of {design.n:,} values (seed {design.seed}), "
            f"the estimates miss the truth by {least:.2g} to {most:.2g} (RMSE). The largest bias "
            f"is {table['bias'].abs().max():.2g}."
        )
        if "coverage" in table:
            least, most = table["coverage"].agg(["min", "max"])
            lead += f" The intervals cover {least:.0%} to {most:.0%} of the time."
        notes = [
            "The threshold is the true quantile of |X| (TQ) or the matching order statistic (OS).",
            "Bias and RMSE are against the truth, the limit for ever higher thresholds. The "
            "estimates centre on the pre-asymptotic value ('at level'), and coverage is of that. "
            'For method="limit" it is the truth itself.',
            "The variance ratio is var(TQ - OS) / var(TQ).",
        ]
        if failed := table["n_failed"].max():
            note = f"In up to {failed} of the runs no exceedance was usable; those count as failed."
            notes.insert(0, note)
        grid = Grid.of_columns(
            {_HEADINGS.get(name, name): shown[name].to_numpy() for name in shown}
        )
        return Page(f"Monte Carlo study: {design.model!r}", lead, [grid], notes)

    @drawn
    def plot(
        self, ax: Any = None, *, kind: str = "qq", lag: int | None = None, x: float | None = None
    ) -> Chart:
        """The paper's figures: a row of panels for each method, a column for each level.

        Parameters
        ----------
        <ax>
        kind : {"qq", "ecdf", "scatter"}
            TQ against OS as quantiles; their distribution functions, with the true and
            pre-asymptotic values; or TQ against OS run by run.
        lag, x : optional
            By default the first of each.

        <axes>

        Examples
        --------
        >>> runs = ts.study(ts.models.TCopulaMarkov(0.25), n_sim=20, n_draws=10**6, seed=1)
        >>> len(runs.plot(kind="ecdf", x=1))
        4
        """
        checks.choice("kind", kind, ("qq", "ecdf", "scatter"))
        cases = self._cases.dropna() if self._cases["lag"].notna().any() else self._cases
        columns = {name: cases[name].to_numpy() for name in _KEYS}
        term = cases["term"][matching(columns, {"lag": lag, "x": x})].iloc[0]
        cases = cases[cases["term"] == term]
        if kind != "ecdf" and cases["threshold"].nunique() < 2:
            raise TailspecError('This plot needs both thresholds; use kind="ecdf" for one.')
        panels = [
            Panel(self._curves(kind, pair), f"{method}, quantile {level:g}")
            for method, rows in cases.groupby("method", sort=False)
            for level, pair in rows.groupby("quantile", sort=False)
        ]
        name = {"qq": "Q-Q plot", "ecdf": "Distribution", "scatter": "Pairs"}[kind]
        axes = ("estimate", "share of runs") if kind == "ecdf" else _PAIR
        title = f"{name} of the estimates of {term} in {self._design.model!r}"
        return Chart(title, *axes, panels, share_y=False, columns=cases["quantile"].nunique())

    def _curves(self, kind: str, pair: pd.DataFrame) -> list[Curve]:
        draws = {name: self._estimates[:, case] for case, name in pair["threshold"].items()}
        if kind == "ecdf":
            curves = []
            for name, values in draws.items():
                ordered, look = np.sort(values[~np.isnan(values)]), int(name == "TQ")
                fractions = np.arange(1, len(ordered) + 1) / len(ordered)
                curves.append(Curve(ordered, fractions, None, name, "steps", look, look))
            marks = (("truth", "true value", 0), ("pre_asymptotic", "pre-asymptotic", 3))
            return curves + [
                Curve(pair[column].to_numpy(), None, None, label, "vertical", None, dash)
                for column, label, dash in marks
            ]
        both = np.array([draws["OS"], draws["TQ"]])
        both = both[:, ~np.isnan(both).any(axis=0)]
        if kind == "qq":
            both = np.sort(both)
        ends = np.array([both.min(), both.max()]) if both.size else np.zeros(2)
        return [Curve(ends, ends, colour=1, variant=1), Curve(both[0], both[1], style="points")]
