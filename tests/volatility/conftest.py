"""Return series in percent, built from raw prices so that these tests need nothing else of the product."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from reference_cases import load


@pytest.fixture(scope="session")
def sp500():
    from arch.data import sp500

    return 100 * np.log(sp500.load()["Adj Close"]).diff().dropna()


@pytest.fixture(scope="session")
def active():
    """Twenty stocks less their index, over the paper's 1,153 days."""
    from skfolio import datasets

    relative = np.log(datasets.load_sp500_dataset()).sub(
        np.log(datasets.load_sp500_index().iloc[:, 0]), axis=0
    )
    return 100 * relative.diff().iloc[-1153:]


@cache
def _drift(folder, name):
    recipe = load("volatility")["series"][name]
    fund = pd.read_csv(folder / recipe["fund"], index_col="date", parse_dates=True)
    split = 1.0 if recipe.get("ignore_column") == "split" else fund["split"]
    level = np.log((fund["nav"] * split + fund["dividend"]) / fund["nav"].shift()).fillna(0).cumsum()
    indices = np.log(pd.read_csv(folder / recipe["benchmark"], index_col="date", parse_dates=True))
    return 100 * (level - indices @ pd.Series(recipe["weights"])).dropna().diff().dropna()


@pytest.fixture
def series_of(request):
    """The series that a case names. Only those in publishers' files need the reference folder."""

    def build(given):
        name = given.get("series", "")
        if name == "sp500":
            return request.getfixturevalue("sp500")
        if name.startswith("active_"):
            return request.getfixturevalue("active")[name.removeprefix("active_")]
        folder = request.getfixturevalue("reference") / "volatility"
        return _drift(folder, name) if name else pd.read_csv(folder / given["file"])[given["column"]]

    return build
