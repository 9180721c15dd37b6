"""Newton's method on many small problems at once."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints

# From the parameters of some problems, and their numbers, it gives the values and the gradients.
Objective: TypeAlias = Callable[[Floats, Ints], tuple[Floats, Floats]]

DIFFERENCE = 1e-6
FLAT = 1e-3  # a smaller curvature, or relative gradient, counts as none
HALVINGS = 25
_STEPS, _LONGEST_STEP = 60, 1.0
_CONVERGED = 1e-9  # the gain that is left


def hessian(
    objective: Objective, at: Floats, problems: Ints, gradient: Floats, is_free: Bools
) -> Floats:
    """Take differences of the gradient. A fixed parameter gets a row of the identity."""
    n, size = at.shape
    moved = (at + DIFFERENCE * np.eye(size)[:, None]).reshape(-1, size)
    with np.errstate(all="ignore"):
        gradients = objective(moved, np.tile(problems, size))[1].reshape(size, n, size)
        rows = (gradients - gradient) / DIFFERENCE
        rows = np.nan_to_num(rows.swapaxes(0, 1), posinf=0, neginf=0)
    symmetric = (rows + rows.swapaxes(1, 2)) / 2
    return np.where(is_free[:, None] & is_free[..., None], symmetric, np.eye(size))


def minimise(objective: Objective, start: Floats, is_free: Bools) -> tuple[Floats, Floats]:
    """Find the parameters by [problem, parameter], and the values there.

    A negative curvature counts by its size, and a step is halved until it goes downhill.
    """
    at = start.copy()
    values, gradients = objective(at, np.arange(len(start)))
    active = np.flatnonzero(np.isfinite(values) & np.isfinite(gradients).all(axis=1))
    for _ in range(_STEPS):
        if not len(active):
            break
        free, gradient = is_free[active], gradients[active] * is_free[active]
        curvatures, axes = np.linalg.eigh(
            hessian(objective, at[active], active, gradients[active], free)
        )
        along = (gradient[:, None] @ axes)[:, 0] / np.maximum(np.abs(curvatures), FLAT)
        steps = -(axes @ along[..., None])[..., 0]
        is_done = -(steps * gradient).sum(axis=1) < _CONVERGED
        steps /= np.maximum(np.abs(steps).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
        trying = np.arange(len(active))
        for _ in range(HALVINGS):
            problems = active[trying]
            value, gradient = objective(at[problems] + steps[trying], problems)
            is_better = (value <= values[problems]) & np.isfinite(gradient).all(axis=1)
            better = problems[is_better]
            at[better] += steps[trying[is_better]]
            values[better], gradients[better] = value[is_better], gradient[is_better]
            if not len(trying := trying[~is_better & ~is_done[trying]]):
                break
            steps[trying] /= 2
        is_done[trying] = True
        active = active[~is_done]
    return at, values
