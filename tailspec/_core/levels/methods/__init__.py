"""The table of the methods of return levels. Each is one class, in a file of its own."""

from tailspec._core.levels.method import Method
from tailspec._core.levels.methods.gev import GevByLikelihood
from tailspec._core.levels.methods.gpd import Gpd
from tailspec._core.levels.methods.gumbel import Gumbel
from tailspec._core.levels.methods.largest import Largest
from tailspec._core.levels.methods.lmoments import GevByLmoments
from tailspec._core.levels.methods.lp3 import Lp3
from tailspec._core.levels.methods.pot import Pot
from tailspec._core.levels.methods.regression import Regression
from tailspec._core.levels.methods.weissman import Weissman

METHODS: dict[str, Method] = {
    method.name: method
    for method in (
        Gpd(),
        Weissman(),
        Pot(),
        GevByLikelihood(),
        GevByLmoments(),
        Gumbel(),
        Lp3(),
        Regression(),
        Largest(),
    )
}
DEFAULT, DEFAULT_FOR_MAXIMA = Gpd(), GevByLikelihood()
