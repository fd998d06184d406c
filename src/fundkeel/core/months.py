"""Dates as calendar months, and when a month counts as over."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Ints
from fundkeel.core.errors import InputError


def dates_of(name: str, index: pd.Index) -> pd.DatetimeIndex:
    """An index as plain, distinct dates. A period is dated by its last day."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp(how="end").normalize()
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        raise InputError(f"{name} must have a date on every row. Index it with pandas.to_datetime.")
    if not index.is_unique:
        repeated = checks.label(index[index.duplicated()][0])
        raise InputError(f"{name} has more than one row for {repeated}. Keep one row for each date.")
    return index.tz_localize(None)


def numbers_of(dates: pd.DatetimeIndex) -> Ints:
    """Months counted from January 1970, as pandas counts them."""
    return np.asarray(dates.values.astype("datetime64[M]"), dtype=np.int64)


def as_months(numbers: Any) -> pd.PeriodIndex:
    return pd.PeriodIndex.from_ordinals(numbers, freq="M", name="month")


def as_month(number: int) -> pd.Period:
    return pd.Period(ordinal=int(number), freq="M")


def month_of(name: str, value: Any) -> pd.Period:
    """The month of a date, a period or a text such as `2008-10`."""
    try:
        month = pd.Period(value, freq="M") if isinstance(value, str | datetime.date | pd.Period) else pd.NaT
    except ValueError:
        month = pd.NaT
    if month is pd.NaT:
        raise InputError(f"{name} must be a month or a date, such as '2008-10', not {value!r}.")
    return month


def closes_month(day: pd.Timestamp, *, weekdays_apart: int = 1) -> bool:
    """Whether no further row can be expected in this day's month. One weekday may be a holiday."""
    today = np.datetime64(day.date())
    next_month = (today.astype("datetime64[M]") + 1).astype("datetime64[D]")
    return bool(np.busday_count(today + 1, next_month) <= max(weekdays_apart - 1, 1))


def unfinished(dates: pd.DatetimeIndex) -> bool:
    """Whether sorted daily or weekly dates stop part-way through a month."""
    if len(dates) < 2:
        return False
    days_apart = float(np.median(np.diff(dates.values) / np.timedelta64(1, "D")))
    return days_apart < 25 and not closes_month(dates[-1], weekdays_apart=round(days_apart * 5 / 7))
