from functools import cache

import numpy as np
import pandas as pd
import pytest


@cache
def _read(path):
    return pd.read_csv(path, index_col="date", parse_dates=True)


@pytest.fixture(scope="session")
def published(reference):
    """The returns that a case names, or a whole file by its name."""

    def load(given):
        if isinstance(given, str):
            return _read(reference / "allocation" / given)
        returns = load(given["file"]).loc[given.get("start") : given.get("end"), given["columns"]]
        assert len(returns) == given.get("rows", len(returns))
        return returns

    return load


@pytest.fixture(scope="session")
def stocks():
    """Daily returns of six US stocks, 2005 to 2012."""
    from skfolio.datasets import load_sp500_dataset

    return load_sp500_dataset()[["AAPL", "JNJ", "JPM", "KO", "WMT", "XOM"]].pct_change().loc["2005":"2012"]


@pytest.fixture(scope="session")
def factor_returns():
    """Fat-tailed returns with a market, a few other factors and unequal volatilities."""

    def draw(rows, count, seed=0):
        random = np.random.default_rng(seed)
        loadings = np.vstack([random.uniform(0.3, 1.2, count), random.normal(0, 0.3, (3, count))])
        shocks = random.standard_t(5, (rows, 4)) @ loadings + random.standard_t(5, (rows, count))
        return pd.DataFrame(0.0002 + shocks * random.uniform(0.002, 0.012, count)).add_prefix("a")

    return draw
