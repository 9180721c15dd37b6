"""The default block length."""

import math

from tailspec._exceedances import Exceedances
from tailspec._options import BootstrapOptions


def choose_block_length(exceedances: Exceedances, options: BootstrapOptions) -> int:
    if options.block_length is not None:
        return min(options.block_length, 2**62)
    if not isinstance(options.multipliers, str):
        return -(-exceedances.length // options.multipliers.shape[1])
    return math.ceil(math.sqrt(exceedances.length))
