"""How many periods make a year, read from the dates."""

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.errors import InputError

PERIOD_NAMES = {252: "day", 52: "week", 12: "month", 4: "quarter", 1: "year"}

# The median gap between dates, in days, that each frequency allows.
_GAPS = {252: (1, 3), 52: (5, 9), 12: (27, 33), 4: (85, 97), 1: (355, 375)}


def periods_per_year(dates: pd.Index, override: float | None = None) -> float:
    """252, 52, 12, 4 or 1 from the median gap between dates, unless `override` is given."""
    if override is not None:
        return checks.number("periods_per_year", override, above=0)
    if isinstance(dates, pd.PeriodIndex):
        dates = dates.to_timestamp()
    if not isinstance(dates, pd.DatetimeIndex) or len(dates) < 2:
        raise InputError(
            "The frequency cannot be told without at least two dates. "
            "Index the rows by date, or give periods_per_year (252 for daily data, 12 for monthly)."
        )
    gap = float(np.median(np.abs(np.diff(dates.values) / np.timedelta64(1, "D"))))
    for periods, (shortest, longest) in _GAPS.items():
        if shortest - 0.1 <= gap <= longest:
            return periods
    raise InputError(
        f"The dates are typically {gap:g} days apart, which is not daily, weekly, monthly, quarterly or "
        "yearly. Give periods_per_year."
    )


def span(rows: int, periods: float) -> str:
    """A horizon in words: `1 day`, `21 days`, `3 months`."""
    name = PERIOD_NAMES.get(round(periods), "period")
    return f"{rows} {name}" if rows == 1 else f"{rows} {name}s"
