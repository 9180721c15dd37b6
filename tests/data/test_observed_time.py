"""All verbs count the same years, by the seasons that were observed."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import tailspec as ts

pytestmark = pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
DAYS = pd.date_range("1980", "2009-12-31")
NOISE = lfilter([0.6], [1, -0.8], np.random.default_rng(0).standard_normal(len(DAYS)))
# Its storms all come in winter.
WAVES = pd.Series(np.exp(np.cos(2 * np.pi * DAYS.day_of_year / 365.25) + 0.3 * NOISE), DAYS)
HOURS = pd.date_range("2000", "2009-12-31", freq="6h")
RECORDS = {  # each with its years
    "summers after ten whole years": (WAVES[(DAYS.year < 1990) | DAYS.month.isin([6, 7, 8])], 10.3),
    "winters alone": (WAVES[DAYS.month.isin([12, 1, 2])], 30),
    "absent years": (WAVES[(DAYS.year < 1990) | (DAYS.year >= 1998)], 22),
    "missing years": (WAVES.where((DAYS.year < 1990) | (DAYS.year >= 1998)), 22),
    "read every 15 days, then daily": (pd.concat([WAVES[:"1999"][::15], WAVES["2000":]]), 30),
    "weekly, then every six hours": (
        pd.concat([WAVES["1994":"1999"][::7], WAVES.reindex(HOURS).interpolate()]),
        16,
    ),
}


def years_in(result):
    return float(re.search(r"in these ([\d.]+) years", " ".join(str(result).split()))[1])


@pytest.mark.parametrize("name", RECORDS)
def test_all_verbs_count_the_same_years(name):
    x, years = RECORDS[name]
    spells = ts.clusters(x, n_boot=0)
    counted = [spells.glance()["n_clusters"].item() / spells.params.iloc[-1]]
    for options in ({}, {"method": "pot"}, {"decluster": False}):
        row = ts.return_level(x, n_boot=0, **options).glance()
        counted.append(row["nobs"].item() / row["per_year"].item())
    assert_allclose(counted, years, rtol=0.03)
    assert_allclose(years_in(ts.report(x, n_boot=20, seed=1)), years, atol=0.6)


def test_calm_summers_do_not_dilute_the_winters():
    patchy, whole = WAVES[(DAYS.year < 1987) | DAYS.month.isin([6, 7, 8])], WAVES[:"1986"]
    options = {"method": "pot", "threshold": 3, "period": 2, "n_boot": 0}
    got, expected = (ts.return_level(x, **options).params for x in (patchy, whole))
    assert_allclose(got, expected, rtol=0.03)
    with pytest.raises(ts.TailspecError, match="8 whole years; there are 7"):
        ts.return_level(patchy, method="lmoments")
