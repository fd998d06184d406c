"""Zero rates at the keys, from a history of quoted curves."""

from typing import Any

import numpy as np
import pandas as pd

from fundkeel.bonds import KEYS, Compounding, as_date, log_discounts, log_linear, rising_terms
from fundkeel.core import checks
from fundkeel.core.errors import InputError

_YEARS_KEPT = 10


def key_rate_history(
    rates: pd.DataFrame,
    *,
    date: Any,
    keys: Any = KEYS,
    curve_kind: str = "par",
    compounding: Compounding | None = None,
) -> pd.DataFrame:
    """Continuous zero rates by date and key, for `Market(rate_history=...)`: weekly, for ten years to `date`.

    `rates` are `par`, `spot` or `forward` quotes, with a row per date and a column per term in years.

    >>> quotes = pd.DataFrame({5: [0.0], 30: [0.0]}, pd.to_datetime(["2025-12-31"]))
    >>> key_rate_history(quotes, date="2025-12-31", keys=[10]).shape
    (1, 1)
    """
    if not isinstance(rates, pd.DataFrame) or not isinstance(rates.index, pd.DatetimeIndex):
        raise InputError("rates must be a table with a row per date and a column per term in years.")
    kind: Any = checks.choice("curve_kind", curve_kind, ("par", "spot", "forward"))
    last, terms = as_date("date", date), rising_terms("keys", keys)
    known = rates.sort_index().loc[last - pd.DateOffset(years=_YEARS_KEPT) : last].dropna(how="all")
    if known.empty:
        raise InputError(f"rates has no curve in the {_YEARS_KEPT} years to {last:%Y-%m-%d}. Check the date.")
    weekly = known[~known.index.to_period("W").duplicated(keep="last")]
    # A curve that stops short would have its long rates extrapolated, and so seem to jump.
    longest = max(weekly.columns[weekly.iloc[-1].notna()])
    weekly = weekly[weekly[longest].notna()]
    points, logs = log_discounts(kind, weekly, compounding or ("half-yearly" if kind == "par" else "annual"))
    times = np.tile(terms.to_numpy(), (len(weekly), 1))
    return pd.DataFrame(-log_linear(points, logs, times) / times, weekly.index, terms)
