"""Makes the released calls with whole numbers that default to 32 bits, as on some platforms."""

import functools
import sys
import warnings
from pathlib import Path

import numpy as np

PLACE_OF_DTYPE = {"arange": 3, "array": 1, "asarray": 1, "full": 2, "zeros": 1, "ones": 1}


def is_plain(value):
    is_sequence = isinstance(value, list | tuple | range)
    return type(value) is int or (is_sequence and all(map(is_plain, value)))


def narrowed(function, place):
    @functools.wraps(function)
    def call(*values, **named):
        result = function(*values, **named)
        if not sys._getframe(1).f_globals["__name__"].startswith("tailspec"):
            return result
        dtype = named.get("dtype", values[place] if len(values) > place else None)
        given = values[1:2] if function.__name__ == "full" else values
        is_default = dtype is int or (dtype is None and is_plain(given))
        return result.astype(np.int32) if is_default and result.dtype == np.int64 else result

    return call


if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).parents[1]))
    from released import calls

    for name, place in PLACE_OF_DTYPE.items():
        setattr(np, name, narrowed(getattr(np, name), place))
    warnings.simplefilter("ignore")
    print(len([calls.outcome(name) for name in calls.CALLS]))
