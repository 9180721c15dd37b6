import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import tailspec as ts

pytestmark = pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
RNG = np.random.default_rng(0)
A, B = RNG.standard_t(3, (2, 400))
P = 50 * np.exp(np.cumsum(A / 100))
FRAME = pd.DataFrame(
    {"a": A, "b": B, "p": P, "Adj Close": P, "y.val": B, "größe": A, "g": ["v", "u"] * 200}
)


def fit(formula, data=FRAME, **arguments):
    return ts.spectral_tail(formula, data=data, **{"n_boot": 0, **arguments})


@pytest.mark.parametrize(
    ("terms", "lags"),
    [
        ("lag(1:3)", [1, 2, 3]),
        ("lag(5)", [5]),
        ("lag(c(1, 5, 20))", [1, 5, 20]),
        ("lag(1) + lag(-2:-1)", [-2, -1, 1]),
        ("lag(3:1) + lag(2L)", [1, 2, 3]),
        ("lag(-(1:2))", [-2, -1]),
        ("lag(seq(5, 16, by = 5))", [5, 10, 15]),
        ("lag(2 * 1:2 + 1)", [3, 5]),
        ("lag(2^(0:2))", [1, 2, 4]),
        ("lag(k = 1e1)", [10]),
        ("lag(a, 1:2)", [1, 2]),
        ("1", [1, 2, 3, 4, 5]),
    ],
)
def test_lags(terms, lags):
    assert_array_equal(fit(f"a ~ {terms}").params, ts.spectral_tail(A, lags=lags, n_boot=0).params)


@pytest.mark.parametrize(
    ("response", "values"),
    [
        ("-a", -A),
        ("abs(a)", np.abs(A)),
        ("I(a - b)", A - B),
        ("a - b - 1", A - B - 1),
        ("a / (1 + b^2)", A / (1 + B**2)),
        ("-a^2", -(A**2)),
        ("logret(p)", np.diff(np.log(P))),
        ("diff(log(p))", np.diff(np.log(P))),
        ("100 * diff(log(p, base = 10), 2)", 100 * (np.log10(P)[2:] - np.log10(P)[:-2])),
        ("diff(p) - b", np.diff(P) - B[1:]),
        ("logret(`Adj Close`)", np.diff(np.log(P))),
        ("logret(Adj.Close)", np.diff(np.log(P))),
        ("y.val", B),
        ("größe", A),
    ],
)
def test_responses(response, values):
    res, expected = fit(f"{response} ~ lag(1)"), ts.spectral_tail(values, lags=1, n_boot=0)
    assert_allclose(res.params, expected.params, 1e-9)
    assert_allclose(res.exceedances()["value"], expected.exceedances()["value"], 1e-9)
    assert res.nobs == len(values)
    assert res.tidy()["series"][0] == response.replace("`", "")


def test_cbind_fits_each_series_on_its_own():
    res = fit("cbind(a, loss = -b) ~ lag(1:2)", n_boot=30, seed=1)
    alone = [fit(f"{name} ~ lag(1:2)", n_boot=30, seed=1).replicates for name in ("a", "-b")]
    assert res.glance()["series"].tolist() == ["a", "loss"]
    assert_array_equal(res.replicates, np.hstack(alone))


def test_sorting_transforms_and_lags_stay_inside_the_group():
    frame = FRAME.assign(day=pd.date_range("2020", periods=200).repeat(2))
    table = fit("logret(p) ~ lag(1:2) | g", frame.sample(frac=1, random_state=0)).tidy()
    for label, prices in (("u", P[1::2]), ("v", P[::2])):
        expected = ts.spectral_tail(np.diff(np.log(prices)), lags=2, n_boot=0).params
        assert_array_equal(table["estimate"][table["group"] == label], expected)


def test_two_group_columns_and_groups_without_lags():
    res = ts.hill("a | g + h", data=FRAME.assign(h=[1] * 200 + [2] * 200), n_boot=0)
    assert res.tidy()["group"].tolist() == ["u, 1", "u, 2", "v, 1", "v, 2"]
    assert res.params.iloc[3] == ts.hill(A[200::2], n_boot=0).params.item()


def test_cross_lags_align_after_a_difference():
    res = fit("b ~ lag(diff(p), 0:1)")
    expected = fit("b ~ lag(d, 0:1)", {"b": B[1:], "d": np.diff(P)})
    assert_array_equal(res.params, expected.params)
    assert set(res.tidy()["method"]) == {"forward"}
    assert res.glance()["given"].item() == "diff(p)"


@pytest.mark.parametrize(
    ("formula", "message", "pointed"),
    [
        ("Größ ~ lag(1)", "Did you mean 'größe'", "Größ"),
        ("logrets(p) ~ lag(1)", "Did you mean 'logret'", "logrets(p)"),
        ("a ~ lags(1)", "Did you mean 'lag'", "lags(1)"),
        ("a ~ b", "lag terms", "b"),
        ("a ~ lag(1.5)", "whole numbers", "1.5"),
        ("a ~ lag(1, 2)", "inside c", "lag(1, 2)"),
        ("a ~ lag(1:p)", "Numbers are needed", "p"),
        ("a ~ lag(1:1e12)", "the limit is 10,000", "1:1e12"),
        ("Adj Close ~ lag(1)", "backticks", "Close"),
        ("a ~ lag(1) | log(g)", "name of the column", "log(g)"),
        ("a ~ lag(1) $", "Unexpected", "$"),
        ("diff(p, 0) ~ lag(1)", "whole number from 1", "0"),
        ("abs(a, b) ~ lag(1)", "Too many", "b"),
        ("cbind(a, a) ~ lag(1)", "twice", "a"),
        ("3 ~ lag(1)", "no column", "3"),
        ("a ~ lag(1", "ends too early", ""),
    ],
)
def test_errors_point_at_the_place(formula, message, pointed):
    with pytest.raises(ts.TailspecError, match=message) as caught:
        fit(formula)
    *_, text, marks = str(caught.value).split("\n")
    assert text[marks.index("^") : len(marks)] == pointed


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("-" * 5000 + "a", "100 operations deep"),
        ("abs(" * 3000 + "a" + ")" * 3000, "100 operations deep"),
        ("a" * 30_000, "limit is 20,000"),
        ("a ~ lag(c(1:9000, 1:9000))", "limit is 10,000"),
        ("a ~ lag(1:9000) + lag(-9000:-1)", "limit is 10,000"),
        ("a ~ lag(9^9^9)", "not a finite number"),
    ],
    ids=lambda text: text[:20],
)
def test_limits(formula, message):
    with pytest.raises(ts.TailspecError, match=message):
        fit(formula)


def test_a_formula_is_never_run(tmp_path):
    target = tmp_path / "made"
    with pytest.raises(ts.TailspecError):
        fit(f"I(open('{target}', 'w')) ~ lag(1)")
    assert not target.exists()


WORDS = (
    "a b p g lag c seq cbind diff log logret sqrt I 0 1 2.5 1e999 1e308 ( ) , : + - * / ^ ~ | = `"
)
ATOMS = st.sampled_from(["a", "p", "g", "0", "1", "2", "0.5", "1e308", "1e999", "1e-320"])
EXPRESSIONS = st.recursive(
    ATOMS,
    lambda inner: st.one_of(
        st.builds("({}{}{})".format, inner, st.sampled_from("+-*/^:"), inner),
        st.builds("-{}".format, inner),
        st.builds(
            lambda name, arguments: f"{name}({','.join(arguments)})",
            st.sampled_from(WORDS.split()[4:13]),
            st.lists(inner, max_size=3),
        ),
    ),
    max_leaves=6,
)


@settings(max_examples=12 * settings().max_examples)
@given(
    st.one_of(
        st.text(),
        st.lists(st.sampled_from(WORDS.split())).map(" ".join),
        st.builds("{} ~ lag(1)".format, EXPRESSIONS),
        st.builds("a ~ lag({})".format, EXPRESSIONS),
        st.builds("{} ~ lag({}, 0:1) | g".format, EXPRESSIONS, EXPRESSIONS),
    )
)
@pytest.mark.main_build
def test_any_text_gives_a_result_or_our_error(text):
    with contextlib.suppress(ts.TailspecError):
        assert len(fit(text).tidy()) > 0
