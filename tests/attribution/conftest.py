import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def stock_prices():
    from skfolio.datasets import load_sp500_dataset

    return load_sp500_dataset().loc["2017-12-01":]


@pytest.fixture
def market():
    """Six assets that load on two factors, with fat tails."""
    rng, days = np.random.default_rng(7), pd.bdate_range("2020-01-01", periods=400, name="date")
    factors = pd.DataFrame(rng.standard_t(7, (400, 2)) / 100, days, ["market", "style"])
    noise = rng.standard_t(7, (400, 6)) / 200 + 3e-4
    returns = pd.DataFrame(factors.to_numpy() @ rng.normal(0.7, 0.5, (2, 6)) + noise, days, list("abcdef"))
    return returns, factors
