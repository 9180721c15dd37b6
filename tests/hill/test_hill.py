import numpy as np
import pytest
from numpy.testing import assert_allclose

import tailspec as ts

pytestmark = pytest.mark.filterwarnings("ignore:.*only \\d+ exceedances:tailspec.TailspecWarning")
LOSSES = {"tail": "lower", "k": 252, "n_boot": 0}


def test_reduced_bias_and_weissman_equal_evt0(sp500):
    res = ts.hill(sp500, method="reduced_bias", **LOSSES)
    found = [*res.glance()[["rho", "beta"]].iloc[0], 1 / res.params.item()]
    assert_allclose(found, [-0.724992293796, 1.02611224571, 0.330910396653], 0, 1e-9)
    level = ts.return_level(sp500, p=0.001, method="weissman", **LOSSES).params.item()
    assert level == pytest.approx(-0.0816538995487, abs=1e-9)


def test_ties_can_count():
    values = np.round(np.random.default_rng(0).pareto(3, 50_000) + 1, 1)
    top = np.sort(values)[::-1][:2001]
    counted = ts.hill(values, k=2000, ties="count", n_boot=0).params.item()
    assert counted == pytest.approx(1 / np.log(top[:-1] / top[-1]).mean())
    assert f'ties="count" gives alpha = {counted:.2f}' in " ".join(
        ts.hill(values, k=2000).to_dict()["notes"]
    )
