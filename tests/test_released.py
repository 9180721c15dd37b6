"""Programs keep working: released calls give the tables and replicates that they gave."""

import gzip
import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose
from released import calls

RECORD = json.loads(gzip.decompress((Path(calls.__file__).parent / "3900cfa.json.gz").read_bytes()))


def assert_same(got, recorded, place):
    if isinstance(recorded, dict) and "table" in recorded:
        assert [name for name, _ in got["table"]] == [name for name, _ in recorded["table"]], place
        assert_same(dict(got["table"]), dict(recorded["table"]), place)
    elif isinstance(recorded, dict):
        assert list(got) == list(recorded), place
        for name in recorded:
            assert_same(got[name], recorded[name], f"{place} {name}")
    elif recorded is None or place.endswith(("text", "columns")):
        assert got == recorded, place
    else:
        assert_allclose(got, recorded, rtol=1e-8, atol=1e-8, err_msg=place)


# With missing values, these estimates were too high.
CORRECTED = {
    f"extremal_index: {case}"
    for case in ("frame", "returns", "groups", "max_gap", "normal", "stationary")
}

# Their intervals covered too rarely under GARCH.
RECALIBRATED = ("extremogram", "extremal_index", "runs with", "cross groups", "cross panel")
RECALIBRATED += ("return times", "response tail", "mirrored", "indices")


def without_intervals(outcome):
    if not isinstance(outcome, dict):
        return outcome
    if "table" in outcome:
        return {"table": [[n, None if n.startswith("conf_") else c] for n, c in outcome["table"]]}
    return {name: without_intervals(part) for name, part in outcome.items() if name != "conf_int"}


@pytest.mark.parametrize("name", RECORD["calls"])
def test_a_released_call_gives_what_it_gave(name):
    got, recorded = calls.outcome(name), RECORD["calls"][name]
    if name in CORRECTED:
        got, recorded = (
            {part: each[part] for part in ("glance", "exceedances")} for each in (got, recorded)
        )
    if name.startswith(RECALIBRATED):
        got, recorded = without_intervals(got), without_intervals(recorded)
    assert_same(got, recorded, name)


def test_released_arguments_keep_their_names_order_and_defaults():
    now = calls.signatures()
    for name, parameters in RECORD["signatures"].items():
        assert [p for p in now[name] if p in parameters] == parameters, name
