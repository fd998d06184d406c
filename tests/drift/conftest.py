"""Series for the tests of drift."""

import numpy as np
import pandas as pd
import pytest
from reference_cases import load


@pytest.fixture(scope="session")
def published(reference):
    """The drift of a named reference series, built from the raw columns by the formula."""
    from fundkeel.drift import drift_series

    def build(name, **options):
        recipe = load("volatility")["series"][name]
        folder = reference / "volatility"
        fund = pd.read_csv(folder / recipe["fund"], index_col="date", parse_dates=True)
        split = 1.0 if recipe.get("ignore_column") == "split" else fund["split"]
        growth = (fund["nav"] * split + fund["dividend"]) / fund["nav"].shift()
        indices = pd.read_csv(folder / recipe["benchmark"], index_col="date", parse_dates=True)
        return drift_series(growth.fillna(1).cumprod(), indices, mix=recipe["weights"], **options)

    return build


@pytest.fixture(scope="session")
def market():
    """Levels of two indices, and of four funds whose drift is GARCH and grows from `a` to `d`."""
    generator = np.random.default_rng(7)
    dates = pd.bdate_range("2020-01-01", periods=601, name="date")
    moves = pd.DataFrame(generator.normal(0, [0.01, 0.002], (601, 2)), dates, ["equity", "bond"])
    shocks, variance = generator.standard_t(7, (601, 4)) * np.sqrt(5 / 7), np.ones(4)
    for row in shocks:
        row *= np.sqrt(variance)
        variance = 0.05 + 0.1 * row**2 + 0.85 * variance
    drift = pd.DataFrame(shocks * [0.0005, 0.0015, 0.004, 0.01], dates, list("abcd"))
    return np.exp(drift.add(moves @ [0.8, 0.2], axis=0).cumsum()), 100 * np.exp(moves.cumsum())
