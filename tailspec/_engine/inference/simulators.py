"""Turns the kinds of model that `check_model` takes into one kind of simulator."""

import copy
import inspect
from typing import Any

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._base.errors import TailspecError, brief
from tailspec._engine.inference.surrogates import Simulator

_ARCH_BURN_IN = 1000


def as_simulator(model: Any) -> tuple[Simulator, str]:
    """The simulator, and the model's name."""
    if hasattr(model, "params") and hasattr(getattr(model, "model", None), "volatility"):
        name = f"{model.model.volatility}, {model.model.distribution.name}"
        return _checked(_from_arch(model)), name
    if type(model).__module__ == "tailspec.models":
        return model._simulate, repr(model)
    if callable(model) and not isinstance(model, type):
        return _checked(_from_function(model)), getattr(model, "__name__", "a function")
    raise TailspecError(
        "model must be one of ts.models, the result of an arch model's fit(), or a function "
        f"(n, rng) that returns n values; got {brief(model)}."
    )


def _from_arch(result: Any) -> Simulator:
    model = copy.deepcopy(result.model)  # seeding it must not touch the user's object
    if getattr(model, "x", None) is not None:
        raise TailspecError(
            "This arch model has regressors. Pass a function (n, rng) that simulates with them."
        )

    def simulate(n: int, rng: np.random.Generator) -> Floats:
        model.distribution = type(model.distribution)(seed=rng)
        return model.simulate(result.params, n, burn=_ARCH_BURN_IN)["data"]

    return simulate


def _from_function(function: Any) -> Simulator:
    """The generator goes to an argument named for it, or to a second that has no other use."""
    try:
        parameters = inspect.signature(function).parameters
    except (TypeError, ValueError):
        return function
    for name in ("rng", "seed", "random_state"):
        if name in parameters and parameters[name].kind != inspect.Parameter.POSITIONAL_ONLY:
            return lambda n, rng: function(n, **{name: rng})
    second = next(iter(list(parameters.values())[1:]), None)
    is_free = second is not None and (second.default is None or second.default is second.empty)
    if second and is_free and second.kind not in (second.KEYWORD_ONLY, second.VAR_KEYWORD):
        return function
    takes_more = any(p.kind == p.VAR_POSITIONAL for p in parameters.values())
    return function if takes_more else lambda n, _: function(n)


def _checked(simulate: Simulator) -> Simulator:
    def checked(n: int, rng: np.random.Generator) -> Floats:
        try:
            values = np.array(simulate(n, rng), dtype=np.float64).squeeze()
        except (TypeError, ValueError) as error:
            raise TailspecError(
                f"The model failed: {error}. It must take n, and a NumPy Generator if it has a "
                "second argument without a default, and return n numbers, as in "
                "lambda n, rng: rng.standard_t(3, n)."
            ) from error
        if values.shape != (n,):
            raise TailspecError(f"The model must return n = {n} values; got shape {values.shape}.")
        return values

    return checked
