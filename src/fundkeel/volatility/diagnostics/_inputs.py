"""Checks of the series that the tests take."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Bools, Floats
from fundkeel.core.errors import InputError, listing

Side = Literal["long", "short"]

_LARGEST = 1e100


def series(name: str, values: Any, *, min_rows: int = 1) -> tuple[Floats, pd.Index]:
    """The numbers of one finite series, as a fresh array, and their labels."""
    numbers = checks.floats(name, values)
    if numbers.ndim == 2 and numbers.shape[1] == 1:
        numbers = numbers[:, 0]
    if numbers.ndim != 1:
        raise InputError(f"{name} must be one series of numbers. From a table, choose one column.")
    rows = values.index if isinstance(values, pd.Series | pd.DataFrame) else pd.RangeIndex(len(numbers))
    if len(numbers) < min_rows or not np.isfinite(numbers).all():
        checks.finite_table(name, pd.Series(numbers, rows, name="the series"), min_rows=min_rows)
    if np.abs(numbers).max() > _LARGEST:
        raise InputError(f"{name} holds a value beyond {_LARGEST:g}, too large to test. Check the data.")
    return np.array(numbers), rows


def standardised(name: str, values: Floats) -> tuple[Floats, float]:
    """Deviations from the mean with unit variance, and the scale that was taken out."""
    deviations = values - values.mean()
    widest = np.abs(deviations).max()
    if widest <= 1e-13 * np.abs(values).max():
        raise InputError(f"{name} is constant, so there is nothing to test. Give a series that varies.")
    deviations /= widest
    spread = np.sqrt(np.mean(deviations**2))
    return deviations / spread, float(widest * spread)


def beside(name: str, forecast: Any, returns: Any) -> tuple[Floats, Floats, pd.Index]:
    """Forecasts, the returns that they foretold, and their labels. Two Series are matched by label."""
    foretold, rows = series(name, forecast)
    if isinstance(forecast, pd.Series) and isinstance(returns, pd.Series) and not returns.index.equals(rows):
        if not (returns.index.is_unique and rows.is_unique):
            raise InputError(f"returns or {name} has a repeated date. Keep one row for each.")
        lacking = rows[~rows.isin(returns.index)]
        if len(lacking):
            raise InputError(
                f"{name} has forecasts for {listing(map(checks.label, lacking), most=3)}, with no return. "
                "Label each forecast with the day that it is for."
            )
        returns = returns.loc[rows]
    realised, labels = series("returns", returns)
    if len(realised) != len(foretold):
        raise InputError(
            f"{name} has {len(foretold):,} values for {len(realised):,} returns. Give one for each."
        )
    return foretold, realised, rows if isinstance(forecast, pd.Series) else labels


def indicators(breaches: Any, *, min_rows: int) -> Bools:
    values, _ = series("breaches", breaches, min_rows=min_rows)
    if not np.isin(values, (0, 1)).all():
        raise InputError("breaches must be true or false for each day.")
    return values.astype(bool)


def sign_of(side: Side) -> float:
    """The factor that turns the side's tail into the lower one."""
    return 1.0 if checks.choice("side", side, ("long", "short")) == "long" else -1.0


def simulation(paths: int, seed: int) -> tuple[int, int]:
    return checks.whole("paths", paths, at_least=99, at_most=10**6), checks.whole("seed", seed, at_least=0)
