"""Series that tests share. For property-based ones they are short, with zeros, ties and gaps."""

import numpy as np
from hypothesis import strategies as st


@st.composite
def series(draw, min_size=8, max_size=80):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    data = 4 * rng.standard_t(2, draw(st.integers(min_size, max_size)))
    if draw(st.booleans()):
        data = np.round(data)
    if draw(st.integers(0, 3)) == 0:
        data = np.abs(data)
    for filler in (0.0, np.nan):
        data[rng.random(len(data)) < draw(st.sampled_from([0, 0, 0.05, 0.3]))] = filler
    return data


tails = st.sampled_from(["both", "upper", "lower"])
lags = st.lists(st.integers(-3, 3).filter(bool), min_size=1, max_size=3, unique=True).map(sorted)
xs = st.lists(
    st.sampled_from([-2, -1, -0.5, -0.1, 0, 0.25, 0.5, 1, 1.5]), min_size=1, max_size=3, unique=True
)


@st.composite
def thresholds(draw):
    """A tail and a threshold rule, as keyword arguments."""
    tail = draw(tails)
    fixed = st.sampled_from([1.0, 2.5, 4.0]).map(lambda u: -u if tail == "lower" else u)
    rule = st.one_of(
        st.fixed_dictionaries({"quantile": st.sampled_from([0.6, 0.7, 0.85, 0.95])}),
        st.fixed_dictionaries({"k": st.integers(1, 20)}),
        st.fixed_dictionaries({"threshold": fixed}),
    )
    return {"tail": tail, **draw(rule)}


def max_autoregression(theta, n, seed):
    """X[t] = max((1 - theta) X[t-1], theta Z[t]) for Fréchet Z has the extremal index theta."""
    decay = np.arange(n) * np.log(1 - theta)
    logs = np.log(theta / np.random.default_rng(seed).standard_exponential(n))
    return np.exp(np.maximum.accumulate(logs - decay) + decay)
