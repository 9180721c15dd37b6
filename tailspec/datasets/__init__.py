"""Example data that ships with the package."""

from importlib import resources as _resources

import pandas as _pd

from tailspec._base import checks as _checks

__all__ = ["load"]


def load(name: str) -> _pd.DataFrame:
    """Load an example data set.

    Parameters
    ----------
    name : {"wti"}
        ``"wti"``: the daily spot price of West Texas Intermediate crude oil at Cushing,
        Oklahoma, in US dollars a barrel, on the trading days from 1986-01-02 to 2019-01-03.
        Source: US Energy Information Administration (public domain), FRED series DCOILWTICO,
        as distributed with the ``arch`` package.

    Returns
    -------
    DataFrame
        The column ``price``, indexed by date. ``attrs["source"]`` holds the credit.

    Examples
    --------
    >>> ts.datasets.load("wti").shape
    (8321, 1)
    """
    _checks.choice("name", name, ("wti",))
    with (_resources.files(__name__) / f"{name}.csv").open() as file:
        credit = file.readline().removeprefix("#").strip()
        frame = _pd.read_csv(file, index_col="date", parse_dates=["date"])
    frame.attrs["source"] = credit
    return frame
