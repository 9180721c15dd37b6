import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tailspec as ts

pytestmark = pytest.mark.filterwarnings("ignore:.*only \\d+ exceedances:tailspec.TailspecWarning")
DAYS = pd.date_range("1980", "2019-12-31")
RAIN = pd.Series(np.random.default_rng(0).pareto(5, len(DAYS)) * 20, DAYS, name="rain")


@pytest.mark.parametrize(
    ("of", "options"),
    [("extremal_index", {"method": ["intervals", "runs"]}), ("return_level", {"period": 50})],
)
def test_a_scan_gives_what_the_verb_gives(of, options):
    scan = ts.threshold_scan(RAIN, of=of, k=[100, 400], seed=1, n_boot=50, **options)
    for k, rows in scan.tidy().groupby("k"):
        alone = getattr(ts, of)(RAIN, k=k, seed=1, n_boot=50, **options).tidy()
        assert_allclose(rows.loc[:, "estimate":"n_exceed"], alone.loc[:, "estimate":])
    assert len(scan.glance()) == 2
    assert "Threshold scan" in str(scan.summary())
    assert len(scan.plot().lines) == len(alone) * (2 if of == "extremal_index" else 1)  # by chance
