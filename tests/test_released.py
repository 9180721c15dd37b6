"""Programs keep working: released calls give the tables and replicates that they gave."""

import gzip
import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from released import calls

RECORDS = {
    path.name.partition(".")[0]: json.loads(gzip.decompress(path.read_bytes()))
    for path in sorted(Path(calls.__file__).parent.glob("*.json.gz"))
}
ENDS = ("conf_low", "conf_high", "conf_int")
NUMBERS = ("estimate", "std_error", *ENDS, "replicates", "0")

SCORES = ("loss", "ratio", "coverage_50", "coverage_90")

# Corrections: for the calls whose names start so, the numbers that may differ. They still keep
# their labels, columns, types and sizes.
CORRECTED = {
    # It has the calls that are new in it, and those that the others exempt. Its forecasts jumped
    # with noise and with the datum, since guesses chose their model.
    "7f8a68b": {
        "forecast": (*NUMBERS, *SCORES, "regression_weight", "n_scenarios"),
        "episodes": (
            *NUMBERS,
            "q05",
            "q95",
            "peak",
            "a",
            "rain",
        ),  # in which other series left their margins
    },
    "961a0bb": {
        # The forecast ignored cycles, and a part-year nearly removed the flood at the other end.
        "forecast": (*NUMBERS, *SCORES, "regression_weight"),
        "levels of clusters": (*NUMBERS, "shape_se", "annual_shape", "annual_shape_se"),
        "scan of levels": ("k_auto",),  # which was chosen for Hill's estimator, not for the GPD
    },
    "8cdfe1c": {
        "forecast": ("usual_loss", "usual_coverage_90", "usual"),
        # The extremogram's upper end was too high for large clusters.
        **dict.fromkeys(
            ("extremogram", "cross panel", "return times", "response tail", "pairs"), ENDS[1:]
        ),
        "spectral_tail: crossed groups": ENDS[1:],  # a backward interval could not reach 1
        "limit": NUMBERS,  # which read low under strong dependence that is not linear
        "maxima": (*ENDS, "replicates"),  # which were made up from the standard error
        "levels of clusters": (*NUMBERS, "shape_se", "block_length"),
    },
    "3900cfa": {
        # With missing values, these estimates were too high.
        **{
            f"extremal_index: {case}": (*NUMBERS, "likelihood_se")
            for case in ("frame", "returns", "groups", "max_gap", "normal", "stationary")
        },
        # These intervals covered too rarely under GARCH.
        **dict.fromkeys(("extremogram", "extremal_index", "runs with", "cross groups"), ENDS),
        **dict.fromkeys(("cross panel", "return times", "response tail", "mirrored"), ENDS),
        "indices": ENDS,
    },
}
# After their old ones, in glance() and a backtest.
GAIN_COLUMNS = ("levels", "forecast", "contrast", "model check")


def assert_same(got, recorded, place, free):
    if isinstance(recorded, dict) and "table" in recorded:
        got, recorded = dict(got["table"]), dict(recorded["table"])
        gains = place[0].startswith(GAIN_COLUMNS) and place[-1] in ("glance", "backtest")
        if gains or place[0] == "scan of levels":
            got = dict(list(got.items())[: len(recorded)])
    if isinstance(recorded, dict):
        assert list(got) == list(recorded), place
        for name in recorded:
            assert_same(got[name], recorded[name], (*place, name), free)
    elif place[0] == "independence" and place[-1] == "columns":
        assert [new[: len(old)] for new, old in zip(got, recorded, strict=True)] == recorded, place
    elif recorded is None or place[-1] in ("text", "columns"):
        assert got == recorded, place
    elif free & set(place):
        assert np.shape(got) == np.shape(recorded), place
        assert np.isfinite(got).sum() >= np.isfinite(recorded).sum(), place
    else:
        assert_allclose(got, recorded, rtol=1e-8, atol=1e-8, err_msg=str(place))


@pytest.mark.parametrize("name", calls.CALLS)
def test_a_released_call_gives_what_it_gave(name):
    got, free = calls.outcome(name), set()
    assert any(name in record["calls"] for record in RECORDS.values())
    for release, corrected in CORRECTED.items():  # the newest first
        free.update(*(own for start, own in corrected.items() if name.startswith(start)))
        if name in RECORDS[release]["calls"]:
            assert_same(got, RECORDS[release]["calls"][name], (name, release), free)


@pytest.mark.parametrize("release", RECORDS)
def test_released_arguments_keep_their_names_order_and_defaults(release):
    now = calls.signatures()
    # None lets one value a year be a GEV; for all that was accepted before, it is "gpd".
    now["return_level"] = [p.replace("method=None", "method='gpd'") for p in now["return_level"]]
    # None draws the band, as the second release always did; False now leaves it out.
    now["ExtremogramResult.plot"] = [
        p.replace("band=None", "band=False") for p in now["ExtremogramResult.plot"]
    ]
    # None tells the default from a choice: it is still |X|, but for series that are not like
    # returns. Likewise it draws the levels, but for a table of durations.
    same = {"tail=None": "tail='both'", "kind=None": "kind='levels'"}
    same |= {"method='gpd'": "method=None", "band=False": "band=None"}
    for name, parameters in RECORDS[release]["signatures"].items():
        own = [p if p in parameters else same.get(p) for p in now[name]]
        assert [p for p in own if p in parameters] == parameters, name
