"""The inflation index of index-linked bonds, by the rule of US TIPS."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.bonds._dates import as_date, as_dates, as_days
from fundkeel.core import checks
from fundkeel.core.errors import InputError


def reference_cpi(cpi: Any, date: Any) -> float:
    """The reference index on day n of month M: CPI(M-3) + (n - 1) / days(M) x (CPI(M-2) - CPI(M-3)).

    `cpi` is a Series by date: the monthly price index, or daily reference values, which are looked up.

    >>> reference_cpi({"2025-12-01": 324.054, "2026-01-01": 325.252}, "2026-03-24")
    324.94284
    """
    day = as_date("date", date)
    if not isinstance(cpi, Mapping | pd.Series) or not len(cpi):
        raise InputError("cpi must be a Series of the price index by date.")
    given = pd.Series(cpi)
    levels = pd.Series(checks.floats("cpi", given), as_dates(as_days("The index of cpi", given.index)))
    levels = levels[np.isfinite(levels) & (levels > 0)]
    if levels.empty or not levels.index.is_unique:
        raise InputError("cpi must have one positive value for each date.")
    months = levels.index.to_period("M")
    if not months.is_unique:
        if day not in levels.index:
            nearest = levels.index[np.argmin(abs(levels.index - day))]
            raise InputError(
                f"cpi has no reference value for {day:%Y-%m-%d}. The nearest is {nearest:%Y-%m-%d}."
            )
        return float(levels[day])
    wanted = [day.to_period("M") - lag for lag in (3, 2)][: 1 if day.day == 1 else 2]
    if lacking := [month for month in wanted if month not in months]:
        raise InputError(f"cpi has no value for {lacking[0]}, which settlement on {day:%Y-%m-%d} needs.")
    earlier, later = levels.set_axis(months)[wanted].to_numpy()[[0, -1]]
    return round(float(earlier + (day.day - 1) / day.days_in_month * (later - earlier)), 5)
