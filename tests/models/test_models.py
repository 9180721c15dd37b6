import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special, stats

import tailspec as ts
from tailspec.models import Garch, GumbelMarkov, StochasticRecurrence, TCopulaMarkov, _base

NGARCH, TGARCH = Garch(0.1, 0.14, 0.84), Garch(0.1, 0.14, 0.84, df=4)
LOGNORMAL = StochasticRecurrence(stats.lognorm(1.0, scale=0.4), 1.0)
MODELS = {
    "nGARCH": NGARCH,
    "tGARCH": TGARCH,
    "ARCH": Garch(1, 0.9, 0),
    "t-copula": TCopulaMarkov(-0.5, df=3),
    "Gumbel": GumbelMarkov(1.5),
    "Gumbel, df 2": GumbelMarkov(2, df=2),
    "lognormal": LOGNORMAL,
    "signed": StochasticRecurrence(stats.norm(0.3, 0.9), stats.norm()),
    "discrete": StochasticRecurrence(stats.poisson(0.5), stats.expon()),
}
XS = np.array([-1.1, -0.45, 0, 0.45, 1.1])


@pytest.fixture(params=MODELS)
def model(request):
    return MODELS[request.param]


@pytest.mark.parametrize(
    ("paper_model", "published"),
    [
        (NGARCH, [0.0549, 0.2022]),
        (TGARCH, [0.0450, 0.1415]),
        (TCopulaMarkov(0.25), [0.0445, 0.1831]),
        (TCopulaMarkov(0.5), [0.0662, 0.2623]),
        (TCopulaMarkov(0.75), [0.1096, 0.3929]),
        (GumbelMarkov(1.2), [0.0546, 0.2145]),
        (GumbelMarkov(1.5), [0.1031, 0.3756]),
        (GumbelMarkov(2), [0.1464, 0.4688]),
    ],
)
def test_table_2(paper_model, published):
    assert_allclose(paper_model.sf([1, 0.5]), published, 0, 5.001e-5)


@pytest.mark.parametrize(
    ("garch", "published"),
    [
        (NGARCH, [3.3931, 0.2283, 0.0763, 0.2300, 0.0740, 4.3695, 0.2189, 0.0683, 0.2188, 0.0669]),
        (TGARCH, [2.6349, 0.1820, 0.0663, 0.1842, 0.0704, 3.7005, 0.1668, 0.0575, 0.1681, 0.0610]),
    ],
)
@pytest.mark.main_build
def test_tables_1_and_3(garch, published):
    table = garch.pre_asymptotic([0.9, 0.95], n_draws=10**7).query("quantity != 'a'")
    assert (abs(table["value"] - published) < 4 * table["mc_error"]).all()
    assert (table["mc_error"] < 0.01 * table["value"]).all()
    assert garch.marginal_quantile(0.95, n_draws=10**7) == table["value"].iloc[5]


def test_alpha_equals_closed_forms():
    assert_allclose([NGARCH.alpha, TGARCH.alpha], [4.0178, 2.5973], 0, 5e-5)
    assert LOGNORMAL.alpha == pytest.approx(-2 * np.log(0.4), rel=1e-9)
    assert Garch(1, 1, 0).alpha == pytest.approx(2, rel=1e-9)
    assert Garch(1, 0.1, 0.9, df=5).alpha == pytest.approx(2, rel=1e-9)
    arch = optimize.brentq(lambda p: 0.2**p * special.gamma(p + 0.5) - np.pi**0.5, 1, 50)
    assert Garch(1, 0.1, 0).alpha == pytest.approx(2 * arch, rel=1e-9)
    assert 3.9 < Garch(1, 0.01, 0.9, df=4).alpha < 4


def test_lognormal_recurrence_has_a_lognormal_spectral_process():
    for lag in (1, -1, 3, -3):
        exact = stats.lognorm(abs(lag) ** 0.5, scale=0.4 ** abs(lag)).sf([0.5, 2])
        value, error = LOGNORMAL.sf([0.5, 2], lag, n_draws=200_000, return_error=True)
        assert (abs(value - exact) < 4 * error + 1e-6).all()
        assert (error == 0).all() == (abs(lag) == 1)


@pytest.mark.parametrize("lag", [1, -1])
def test_draws_follow_the_exact_law(model, lag):
    draws = model.simulate_spectral(100_000, [lag], seed=1).to_numpy()
    assert_allclose((draws > XS).mean(axis=0), model.sf(XS, lag), 0, 4 * 0.5 / 100_000**0.5)
    assert_allclose(model.sf(XS, lag) + model.cdf(XS, lag), 1)


@pytest.mark.parametrize("lag", [1, 3, -2])
@pytest.mark.main_build
def test_draws_obey_the_time_change_formula(model, lag):
    theta = model.simulate_spectral(100_000, [-lag, 0, lag], seed=2)
    for x in (0.7, -0.7):
        before = theta[-lag].abs()
        backward = (before**model.alpha).where(theta[0] / x > before, 0)
        difference = backward - (theta[lag] / x > 1)
        assert abs(difference.mean()) <= 4 * difference.sem()


@pytest.mark.parametrize("name", ["ARCH", "t-copula", "Gumbel, df 2", "lognormal", "signed"])
@pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
@pytest.mark.main_build
def test_long_series_show_the_true_law(name):
    model, xs = MODELS[name], [-0.5, 0.5, 1]
    series = model.simulate(3_000_000, seed=3)
    # The Gumbel copula's lower tail nears its limit, independence, too slowly to be seen here.
    for tail in ["upper"] if "Gumbel" in name else ["both", "upper"]:
        res = ts.spectral_tail(series, k=1500, lags=[-1, 2], x=xs, tail=tail, n_boot=200, seed=1)
        theta = model.simulate_spectral(200_000, [-1, 0, 2], seed=1)
        theta = theta[theta[0] > 0] if tail == "upper" else theta
        truth = [(theta[t] / x > 1).mean() for t in (-1, 2) for x in xs] * 2
        assert (abs(res.params - truth) <= 4 * res.bse + 0.003).all()


@pytest.mark.parametrize("chain", [TCopulaMarkov(0.75), GumbelMarkov(2), GumbelMarkov(2, df=2.5)])
def test_copula_chains_have_their_margins_and_kendalls_tau(chain):
    series = chain.simulate(200_000, seed=4)
    assert stats.kstest(series[::40], stats.t(chain.df).cdf).pvalue > 0.001
    tau = 2 / np.pi * np.arcsin(0.75) if isinstance(chain, TCopulaMarkov) else 1 - 1 / 2
    assert stats.kendalltau(series[1:], series[:-1])[0] == pytest.approx(tau, abs=0.01)
    levels = np.array([1e-6, 0.5, 0.9, 1 - 1e-9])
    assert_allclose(2 * stats.t(chain.df).sf(chain.marginal_quantile(levels)), 1 - levels, 1e-8)


def test_series_are_stationary_from_the_first_value():
    first, late = np.transpose([NGARCH.simulate(400, seed=s)[[0, -1]] for s in range(2000)])
    assert stats.ks_2samp(abs(first), abs(late)).pvalue > 0.001


def test_garch_follows_its_recursion_across_chunks(monkeypatch):
    monkeypatch.setattr(_base, "_CHUNK", 100)
    noise = np.random.default_rng(5).standard_normal(NGARCH._burn_in + 350)
    variance, expected = 0.1, []
    for e in noise:
        expected.append(variance**0.5 * e)
        variance = 0.1 + 0.14 * expected[-1] ** 2 + 0.84 * variance
    assert_allclose(NGARCH.simulate(350, seed=5), expected[-350:], 1e-12)


def test_models_pickle_and_repeat(model):
    assert_array_equal(pickle.loads(pickle.dumps(model)).simulate(50, 1), model.simulate(50, 1))


def test_hills_limit_variance_equals_its_closed_form():
    """alpha² (1 + 2 sum of E[min(Theta[k] ** alpha, 1)]), each term a normal integral."""
    alpha = LOGNORMAL.alpha
    terms = 2 * stats.norm.cdf(-alpha * np.sqrt(np.arange(1, 200)) / 2)
    cov, error = LOGNORMAL.limit_cov(return_error=True)
    exact = alpha**2 * (1 + 2 * terms.sum())
    assert abs(cov.loc["alpha", "alpha"] - exact) < 4 * error.loc["alpha", "alpha"] < 0.1 * exact


@pytest.mark.parametrize("threshold", ["TQ", "OS"])
@pytest.mark.main_build
def test_limit_covariance_matches_simulated_estimates(threshold):
    runs = ts.study(
        LOGNORMAL,
        n=60_000,
        n_sim=400,
        quantile=0.995,
        method=["forward", "backward", "hill"],
        thresholds=threshold,
        n_draws=4 * 10**6,
        seed=1,
    )
    simulated = 300 * np.cov(runs.draws["estimate"].to_numpy().reshape(400, -1).T)
    limit = LOGNORMAL.limit_cov().to_numpy()
    error = np.sqrt((np.outer(np.diag(limit), np.diag(limit)) + limit**2) / 400)
    assert (abs(simulated - limit) < 4 * error).all()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Garch(0.1, 0.5, 0.9), "no stationary solution"),
        (lambda: Garch(0.1, 0, 0.9), "a > 0"),
        (lambda: Garch(0, 0.1, 0.8), "omega > 0"),
        (lambda: Garch(0.1, 1e-5, 0.5), "no heavy tail"),
        (lambda: Garch(0.1, 0.1, 0.8, df=2), "df must exceed 2"),
        (lambda: TCopulaMarkov(1), "between -1 and 1"),
        (lambda: TCopulaMarkov(0.5, df=0), "positive"),
        (lambda: GumbelMarkov(0.9), "at least 1"),
        (lambda: StochasticRecurrence(stats.uniform(), 1), "no heavy tail"),
        (lambda: StochasticRecurrence(0.5, 1), "no heavy tail"),
        (lambda: StochasticRecurrence(stats.lognorm(1, scale=2), 1), "no stationary"),
        (lambda: StochasticRecurrence(LOGNORMAL.C, stats.pareto(1.5)), "lighter tail"),
        (lambda: StochasticRecurrence(LOGNORMAL.C, stats.norm()), "non-negative"),
        (lambda: StochasticRecurrence(LOGNORMAL.C, 0), "D = 0"),
        (lambda: StochasticRecurrence("lognorm", 1), "SciPy distribution"),
        (lambda: StochasticRecurrence(stats.lognorm(-1), 1), "SciPy distribution"),
        (lambda: NGARCH.simulate(10**13), "Lower n"),
        (lambda: NGARCH.limit_cov(x=-1), "positive x"),
        (lambda: NGARCH.marginal_quantile(1 - 1e-9), "Raise n_draws"),
    ],
)
def test_bad_parameters(make, message):
    with pytest.raises(ts.TailspecError, match=message):
        make()


def _kesten(values, chances):
    return optimize.brentq(lambda a: np.dot(chances, np.power(values, a)) - 1, 0.1, 20)


@pytest.mark.parametrize(
    ("factor", "values", "chances"),
    [
        (
            stats.rv_discrete(values=([0.3, 0.9, 1.7], [0.4, 0.4, 0.2])),
            [0.3, 0.9, 1.7],
            [0.4, 0.4, 0.2],
        ),
        (stats.rv_discrete(values=([0.1, 1.3], [0.7, 0.3]))(loc=0.2), [0.3, 1.5], [0.7, 0.3]),
        (stats.binom(2, 0.2, loc=0.3), [0.3, 1.3, 2.3], [0.64, 0.32, 0.04]),
    ],
)
def test_a_recurrence_with_a_discrete_factor(factor, values, chances):
    model = ts.models.StochasticRecurrence(factor, stats.expon())
    assert model.alpha == pytest.approx(_kesten(values, chances))
    assert model.sf(1.0, lag=1) == pytest.approx(np.dot(chances, np.greater(values, 1)))
    steps = model.simulate_spectral(200, lags=[1], seed=1)
    assert_allclose(np.unique(steps), values)


@pytest.mark.parametrize("factor", [stats.invgauss(0.7), stats.wald(scale=0.7)])
def test_a_recurrence_whose_far_quantiles_scipy_gets_wrong(factor):
    alpha = ts.models.StochasticRecurrence(factor, stats.wald()).alpha
    assert factor.expect(lambda c: c**alpha) == pytest.approx(1)


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_a_recurrence_of_scipys_newer_distributions():
    model = ts.models.StochasticRecurrence(
        stats.exp(stats.Normal(mu=-0.3, sigma=0.5)), stats.Uniform(a=0, b=1)
    )
    assert model.alpha == pytest.approx(2 * 0.3 / 0.5**2)
    assert model.sf(1.0, lag=1) == pytest.approx(stats.norm.sf(0.6))
    assert model.simulate(100, seed=1).min() > 0
