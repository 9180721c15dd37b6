"""The quantities of Tables 1 and 3 without simulation, to tell whose Monte Carlo error is whose."""

import numpy as np
from scipy import integrate, interpolate, optimize, stats


def gauss_legendre(low, high, n=400):
    nodes, weights = np.polynomial.legendre.leggauss(n)
    return low + (high - low) * (nodes + 1) / 2, (high - low) * weights / 2


def garch_values(model, level, xs=(1, 0.5), n_grid=500):
    """{"threshold": u, ("p", x): ..., ("e", x): ...} for a ts.models.Garch with b > 0."""
    omega, a, b, df = model.omega, model.a, model.b, model.df
    noise = stats.t(df, scale=np.sqrt(1 - 2 / df)) if df else stats.norm()

    def sizes_above(low):
        """Nodes and weights for the law of |e| over `low`; sinh reaches far into a t tail."""
        nodes, weights = gauss_legendre(np.arcsinh(low), np.arcsinh(low + noise.isf(1e-14)))
        return np.sinh(nodes), 2 * weights * np.cosh(nodes) * noise.pdf(np.sinh(nodes))

    # The stationary law of log sigma², as weights on a grid that one step leaves unchanged.
    grid = np.log(omega / (1 - b)) + np.linspace(0, 16, n_grid)
    sigma, basis = np.exp(grid / 2)[:, None], interpolate.CubicSpline(grid, np.eye(n_grid))
    size, weight = sizes_above(0.0)
    following = np.sqrt(omega + (a * size**2 + b) * sigma**2)
    step = np.array([weight @ basis(np.minimum(2 * np.log(row), grid[-1])) for row in following])
    law = np.linalg.lstsq(
        np.vstack([step.T - np.eye(n_grid), np.ones(n_grid)]), np.eye(n_grid + 1)[-1], rcond=None
    )[0]

    def given_extreme(terms, weights):
        return law @ (terms * weights).sum(axis=1) / (1 - level)

    u = optimize.brentq(lambda u: 2 * law @ noise.sf(u / sigma[:, 0]) - (1 - level), 0.1, 100)
    large, large_weight = sizes_above(u / sigma)
    after_large = np.sqrt(omega + (a * large**2 + b) * sigma**2)
    alpha = 1 / given_extreme(np.log(sigma * large / u), large_weight)

    # E[e^-alpha; e > z] on a grid of log z, from the top down.
    logs = np.linspace(10, -12, 200_001)
    density = np.exp((1 - alpha) * logs) * noise.pdf(np.exp(logs))
    moment = integrate.cumulative_trapezoid(density, -logs, initial=0)

    values = {"threshold": u}
    for x in xs:
        values["p", x] = given_extreme(noise.sf(x * sigma * large / after_large), large_weight)
        least = np.log(np.maximum(x * sigma * size, u) / following)
        terms = (sigma * size / following) ** alpha * np.interp(-least, -logs, moment)
        values["e", x] = given_extreme(terms, weight)
    return values
