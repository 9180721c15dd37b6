"""The model of episodes, against SciPy, statsmodels and laws with closed forms."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
import statsmodels.api as sm
from cases import drawn
from numpy.testing import assert_allclose
from scipy import optimize
from statsmodels.stats.proportion import proportion_confint

from tailspec._core.bootstrap import Bootstrap
from tailspec._core.episodes import growth
from tailspec._core.episodes.answers import Answers
from tailspec._core.episodes.catalogue import Catalogue, Track, bridged, far_end
from tailspec._core.episodes.events import Events
from tailspec._core.episodes.margins import within_margins
from tailspec._core.episodes.paths import Paths
from tailspec._core.episodes.peaks import PeakLaw
from tailspec._core.occurrences import Occurrences

N, YEARS, OPEN = 4000, 1000.0, np.array([-np.inf, np.inf])
RNG = np.random.default_rng(0)
SIZES = RNG.permutation(((np.arange(N) + 0.5) / N) ** -0.25)  # Pareto, with the index 4
NOISE = RNG.laplace(size=N)


@dataclass(frozen=True)
class PowerLaw:
    """Stands for a model of return levels: l(T) = scale T^shape, with a relative error."""

    scale: float
    shape: float
    error: float = 0.1

    def without_draws(self):
        return self

    def levels(self, log_t):
        return self.scale * np.exp(self.shape * log_t)

    def interval(self, log_t, _):
        return (1 - self.error) * self.levels(log_t), (1 + self.error) * self.levels(log_t)


LAW = PeakLaw(PowerLaw(4**0.25, 0.25), 0.0, SIZES, YEARS, 0.05)


def catalogue(neighbour, other):
    """The peak and its neighbour, and another series that is alike at both lags."""
    windows = np.c_[SIZES, neighbour], np.c_[other, other]
    tracks = [Track(each, each, 0.01 * NOISE, 0.0, OPEN) for each in windows]
    return Catalogue(tracks, 0, SIZES, SIZES, 0.0, 1, 0, Bootstrap.none(N), 0.05)


EXACT = catalogue(0.5 * SIZES**0.6, 1 + 2 * SIZES)


def test_the_power_maximises_the_laplace_likelihood():
    residuals, relative = SIZES**0.4 * NOISE, SIZES / np.exp(np.log(SIZES).mean())
    best = optimize.minimize_scalar(lambda b: np.mean(np.abs(residuals) * relative**-b))
    (b,), influences = growth.power(residuals[:, None], SIZES)
    assert b == pytest.approx(best.x, abs=1e-5)
    without = [growth.power(residuals[i + 1 :, None], SIZES[i + 1 :])[0][0] for i in range(8)]
    assert_allclose(-np.diff(without, prepend=b), influences[:8, 0], rtol=0.1, atol=2e-5)


def test_the_line_is_weighted_least_squares():
    values = 1 + 2 * SIZES + SIZES**0.4 * NOISE
    fit = sm.WLS(values, sm.add_constant(SIZES), SIZES**-0.8).fit(cov_type="HC0")
    slope, residuals, influences = growth.line(values[:, None], SIZES, np.array([0.4]))
    assert_allclose([slope[0], np.linalg.norm(influences)], [fit.params[1], fit.bse[1]])
    assert_allclose(residuals[:, 0], fit.resid, atol=1e-9)
    assert growth.line(values[:14, None], SIZES[:14], np.array([0.4]))[0] == 0


def test_each_sign_has_its_line():
    signs = np.resize([1.0, -1.0], N)
    values = np.where(signs > 0, 2, -1) * SIZES + SIZES**0.7 * NOISE / 10
    fit = growth.Growth.of_line_and_power(values[:, None], SIZES, signs)
    assert_allclose(fit.slopes[:2, 0], [2, -1], atol=0.03)
    assert fit.exponents[0] == pytest.approx(0.7, abs=0.15)


def test_a_lag_stands_out_from_three_standard_errors():
    ordinary, signs = np.resize([1.0, 9.0, -1, -9], 400), np.resize([1.0, -1], 100)
    sizes = np.square(2 + np.array([0.29, 0.31, -0.31])) + np.zeros((100, 1))  # their error is 0.1
    assert growth.stand_out(sizes, ordinary, signs).tolist() == [False, True, True]
    assert growth.stand_out(4 * signs[:, None], ordinary, signs).all()


def test_origins_and_gaps():
    record = np.arange(101.0)
    assert [far_end(record, 1, 93), far_end(record, -1, 7), far_end(record, 1, 0.5)] == [1, 99, 0.5]
    assert bridged(np.array([[1, np.nan, 3, np.nan]])).tolist() == [[1, 2, 3, 3]]


def test_exact_laws_are_followed_to_any_peak():
    assert_allclose(Paths.of(EXACT).at(30), np.tile([[30, 61], [0.5 * 30**0.6, 61]], (N, 1, 1)))
    assert_allclose(EXACT.exponents[0, 0], [1, 0.6])
    assert_allclose(EXACT.slopes[0, 0], [1, np.polyfit(SIZES, 0.5 * SIZES**0.6, 1)[0]])
    halfway = Paths.of(replace(EXACT, is_of_returns=True)).at(30)[:, 1, 0]
    assert_allclose(halfway, 0.5 * SIZES**0.6 * (30 / SIZES) ** 0.8)
    scaled = Paths.of(replace(EXACT, is_proportional=True)).at(30)[:, 0, 1]
    assert_allclose(scaled, (1 + 2 * SIZES) * 30 / SIZES)


def test_the_paths_spread_as_the_errors_of_their_parameters():
    noisy = catalogue(0.1 * SIZES**0.5 * np.abs(NOISE), 2 * SIZES + NOISE)
    paths = Paths.of(noisy)
    errors = np.linalg.norm(
        [each.slopes - paths.slopes for each in paths.moved_by_stretch()], axis=0
    )
    weights = SIZES ** (-2 * noisy.growths[1].exponents[0].clip(0, 1))
    stretches = {"groups": np.arange(N) * 16 // N, "use_correction": False}
    fit = sm.WLS(2 * SIZES + NOISE, sm.add_constant(SIZES), weights)
    assert errors[1, 0, 0] == pytest.approx(fit.fit("pinv", "cluster", stretches).bse[1], rel=1e-3)
    assert paths.slopes[1, :, 0].std() == pytest.approx(errors[1, 0, 0], rel=0.05)
    assert paths.slopes[1, :, 0].mean() == pytest.approx(2, abs=3 * errors[1, 0, 0])


def test_levels_periods_and_events_have_the_closed_form():
    answers, periods = (
        Answers(Paths.of(EXACT).thinned(500), lambda p: p[None, :, 0, 1]),
        np.array([0.5, 3, 200]),
    )
    levels = 1 + 2 * (4 * periods) ** 0.25
    assert_allclose(answers.levels(LAW, periods)[0, 0], levels, rtol=1e-3)
    assert_allclose(answers.periods(LAW, levels)[0, 0], periods, rtol=5e-3)
    events = Events.drawn(Paths.of(EXACT), LAW, 20_000, np.random.default_rng(1))
    columns = list(np.empty((2, len(events.years), 2)))
    assert sum(events.fill(columns, block) for block in events.blocks()) == len(events.years)
    due = 20_000 / periods
    assert (np.abs((columns[1][:, :1] > levels).sum(axis=0) - due) < 4 * np.sqrt(due)).all()


def test_the_map_lowers_a_series_to_its_own_levels_and_no_further():
    own, periods = PowerLaw(4.5, 0.1), np.array([1.5, 3, 100, 5000])
    paths = within_margins(Paths.of(EXACT).thinned(500), LAW, [{}, {1: own}])
    levels = Answers(paths, lambda p: p[None, :, 0, 1]).levels(LAW, periods)[0, 0]
    assert_allclose(
        levels, np.minimum(1 + 2 * (4 * periods) ** 0.25, 4.5 * periods**0.1), rtol=2e-3
    )
    assert_allclose(paths.without_pulls().at(30)[:, 0, 1], 61)


def test_figures_given_the_peak():
    values = np.linspace(0.1, 0.9, N) * SIZES
    paths = Paths.of(replace(catalogue(values, values), is_proportional=True))
    answers, q = Answers(paths, lambda p: p[None, :, 1, 0]), np.array([0.25, 0.75])
    assert_allclose(answers.quantiles(10, q)[0, 0], [3, 7], rtol=1e-3)
    assert_allclose(answers.shortfalls(10, q)[0, 0], [2, 8], rtol=1e-3)
    assert_allclose(answers.probabilities(10, np.array([3.0]), True)[0, 0], 0.75, rtol=1e-3)


def with_intervals(catalogue):
    """Each episode is a block of its own."""
    return replace(catalogue, bootstrap=drawn(Occurrences.above(np.ones(N), 0), 1, 1000))


def test_intervals_given_the_peak_are_those_of_independent_episodes():
    values = RNG.permutation(np.linspace(0.1, 0.9, N)) * SIZES
    paths = Paths.of(with_intervals(replace(catalogue(values, values), is_proportional=True)))
    answers, half = Answers(paths, lambda p: p[None, :, 1, 0]), 1.96 / N**0.5
    for rows, spread in (
        (answers.quantiles(10, np.array([0.25])), 8 * 0.1875**0.5),
        (answers.probabilities(10, np.array([3.0]), False), 0.1875**0.5),
        (answers.shortfalls(10, np.array([0.75])), 8 * (1 / 12 - 1 / 64) ** 0.5),
    ):
        assert_allclose(rows[1:, 0, 0] - rows[0, 0, 0], [-half * spread, half * spread], 0.12)


@pytest.mark.parametrize("way", [1, -1])
def test_intervals_over_all_peaks_carry_those_of_the_peaks(way):
    paths = Paths.of(with_intervals(EXACT))
    answers, level = Answers(paths, lambda p: way * p[None, :, 0, 0], way), 400**0.25
    expected = level * (np.array([1, 0.9, 1.1]) if way > 0 else -np.array([1, 1.1, 0.9]))
    assert_allclose(answers.levels(LAW, np.array([100.0]))[:, 0, 0], expected, 0.002)
    periods = answers.periods(LAW, np.array([way * level]))[:, 0, 0]
    assert_allclose(periods, 100 * np.array([1, 1.1, 0.9]) ** -4.0, 0.005)


def test_under_a_year_the_interval_is_that_of_a_poisson_count():
    error = 1.96 / (YEARS / 0.5) ** 0.5
    expected = (4 * 0.5 * np.exp([-error, error])) ** 0.25
    assert_allclose(np.ravel(LAW.ends(np.log([0.5]))), expected, 1e-4)


def test_the_error_of_the_parameters_enters_an_interval():
    noisy = with_intervals(catalogue(0.1 * SIZES**0.5 * np.abs(NOISE), 2 * SIZES + NOISE))
    paths = Paths.of(noisy)
    error = np.linalg.norm(
        [each.slopes[1, 0, 0] - paths.slopes[1, 0, 0] for each in paths.moved_by_stretch()]
    )
    mean = Answers(paths, lambda p: p[None, :, 0, 1]).shortfalls(1000, np.array([0.5]))[:, 0, 0]
    assert_allclose(np.abs(mean[1:] - mean[0]), 1.96 * error * 1000, 0.15)
    _, error, low, high = noisy.exponents[:, 0, 1]
    assert error == pytest.approx(np.linalg.norm(noisy.growths[0].exponent_influences[:, 1]), 0.1)
    assert high - low == pytest.approx(2 * 1.96 * error, 0.01)
    by_stretch = [
        each.exponents[0, 0, 1] - paths.exponents[0, 0, 1] for each in paths.moved_by_stretch()
    ]
    assert paths.exponents[0, :, 1].std() == pytest.approx(2 * np.linalg.norm(by_stretch), 0.05)


@pytest.mark.parametrize("side", [1, -1])
def test_an_independent_neighbour_keeps_its_rank_under_the_peak(side):
    record, peaks = side * np.arange(1, 1001.0), side * np.resize([500.0, 250], 20)
    values = np.c_[peaks, np.full(20, side * 100.0)]
    track = Track(values, np.c_[record, record], record, 0.0, OPEN)
    past = Catalogue([track], 0, record, peaks, 0.0, side, 0, Bootstrap.none(20), 0.05)
    assert_allclose(
        Paths.of(past).at(1000)[:2, :, 0], side * np.array([[1000, 200], [1000, 400]]), atol=2
    )
    assert len(Paths.of(past)) == 200


def test_each_path_has_the_sign_and_the_slope_of_its_own_peak():
    signs = np.resize([1.0, -1], N)
    peaks, other = signs * SIZES, np.where(signs > 0, 2, 3) * SIZES
    windows = np.c_[peaks, 0.9 * peaks], np.c_[other, other]
    tracks = [Track(each, each, 0.01 * NOISE, 0.0, OPEN) for each in windows]
    past = Catalogue(tracks, 0, peaks, peaks, 0.0, 0, 0, Bootstrap.none(N), 0.05)
    assert_allclose(Paths.of(past).at(10)[:2], [[[10, 20], [9, 20]], [[-10, 30], [-9, 30]]])
    assert_allclose(Paths.of(past, -1).at(10)[:, 0], np.tile([-10, 30], (N // 2, 1)))


def test_distances_and_sizes_are_measured_from_the_origin():
    for way, expected in ((1, [0, 3]), (-1, [-2, 0]), (0, [-2, 3])):
        assert (
            Track(*[SIZES] * 3, 7.0, OPEN, way).distances(np.array([5.0, 10])).tolist() == expected
        )
    law, periods = replace(LAW, origin=0.25), np.array([1.0, 2, 50])
    levels = (4 * periods) ** 0.25
    assert_allclose(law.sizes(np.log(periods)), levels - 0.25)
    assert_allclose(law.ends(np.log(periods[1:])), np.outer([0.9, 1.1], levels[1:]) - 0.25)
    # Peaks of shorter periods lie between that of one year and the record's least.
    assert_allclose(law.sizes(np.log([0.9, 1e-9])), [levels[0] - 0.25, SIZES.min()])


def by_episode(factors):
    """Paths in proportion whose second value is each episode's own share of the peak."""
    past = replace(catalogue(factors * SIZES, factors * SIZES), is_proportional=True)
    return Paths.of(with_intervals(past))


def test_the_error_of_few_episodes_enters_the_rate():
    """Only a tenth of the episodes count, so the rate is a binomial share of the peaks'."""
    paths = by_episode(np.where(np.arange(N) % 10 == 3, 0.5, 1e-3))
    answers, spread = Answers(paths, lambda p: p[None, :, 1, 0]), 1.96 * 3 / N**0.5
    exact = replace(LAW, model=PowerLaw(4**0.25, 0.25, 0))
    assert_allclose(
        np.log(answers.periods(exact, np.array([0.5 * 40**0.25]))[:, 0, 0] / 100),
        [0, -spread, spread],
        0.12,
        0.005,
    )
    levels = answers.levels(exact, np.array([100.0]))[:, 0, 0]
    assert_allclose(4 * np.log(levels / levels[0]), [0, -spread, spread], 0.12)


def test_a_count_has_counts_that_occur_for_its_ends():
    paths = Paths.of(with_intervals(EXACT)).thinned(N)
    answers = Answers(paths, lambda p: np.minimum(np.floor(10 * p[None, :, 0, 0]), 46), 1, True)
    assert answers.levels(LAW, np.array([100.0]))[:, 0, 0].tolist() == [44, 40, 46]
    assert answers.periods(LAW, np.array([46.0]))[0, 0, 0] == pytest.approx(4.6**4 / 4, 0.005)
    assert np.isinf(answers.periods(LAW, np.array([47.0]))).all()


def test_episodes_that_come_in_like_blocks_count_as_fewer():
    """Sixteen in a row are alike, and lie in one block of the bootstrap."""
    factors = RNG.permutation(np.linspace(0.1, 0.9, N // 16)).repeat(16)
    past = replace(
        by_episode(factors).catalogue, bootstrap=drawn(Occurrences.above(np.ones(N), 0), 16)
    )
    answers = Answers(Paths.of(past), lambda p: p[None, :, 1, 0])
    share, *ends = answers.probabilities(10, np.array([3.0]), False)[:, 0, 0]
    expected = proportion_confint(share * N / 16, N / 16, method="wilson")
    assert_allclose(np.subtract(ends, share), np.subtract(expected, share), 0.08)
    assert answers.probabilities(10, np.array([10.0]), False)[::2, 0, 0].tolist() == [1, 1]


def test_for_returns_an_interval_reaches_to_growth_in_proportion():
    paths = Paths.of(with_intervals(replace(catalogue(0.5 + 0 * SIZES, SIZES), is_of_returns=True)))
    answers = Answers(paths, lambda p: p[None, :, 1, 0])
    value, low, high = answers.quantiles(100, np.array([0.5]))[:, 0, 0]
    ratio = 100 / np.median(SIZES)
    assert_allclose([value, low], 0.5 * ratio**0.5, 0.01)
    assert high == pytest.approx(50 / np.median(SIZES[::11]), 0.003)  # the errors take 364 paths
    assert_allclose(paths.in_the_limit().exponents[0], 1)


def test_the_map_leaves_alone_what_lies_under_the_level_of_one_year():
    paths = within_margins(Paths.of(EXACT).thinned(500), LAW, [{}, {1: PowerLaw(3.5, 0.1)}])
    moved = [paths.at(size)[0, 0, 1] for size in (1.1, 1.24, 1.3, 1.4)]
    assert_allclose(moved, [3.2, 3.48, 3.5, 3.5])


@pytest.mark.parametrize("sign", [1, -1])
def test_peaks_of_both_signs_cap_the_size_of_their_neighbours(sign):
    windows = np.c_[SIZES, sign * 0.99 * SIZES.min() + 0 * SIZES]
    past = Catalogue(
        [Track(windows, windows, 0.01 * NOISE, 0.0, OPEN)],
        0,
        SIZES,
        SIZES,
        0.0,
        0,
        0,
        Bootstrap.none(N),
        0.05,
    )
    assert_allclose(Paths.of(past).at(0.5)[:, 1, 0], sign * 0.5)


def test_the_sizes_of_events_follow_the_law_between_the_points_of_its_table():
    events = Events.drawn(Paths.of(EXACT), LAW, 5000, np.random.default_rng(2))
    same = np.random.default_rng(2)
    log_periods = same.standard_exponential(same.poisson(N / YEARS, 5000).sum())
    assert_allclose(events.sizes[log_periods > 2], np.exp(log_periods[log_periods > 2] / 4), 1e-5)
