"""Dates as whole days since 1970, with month arithmetic by table look-up."""

from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core.arrays import Ints
from fundkeel.core.errors import InputError

YEAR = 365.0
LONGEST_TERM = 200
NO_DAY = np.iinfo(np.int64).min

_TICKS_A_DAY = {unit: 86_400 * 1000**power for power, unit in enumerate(("s", "ms", "us", "ns"))}
_FIRST_YEAR, _LAST_YEAR = 1800, 2400
# Months count from a January ten years before the first date allowed, leaving room to step back.
_MONTHS = np.arange(f"{_FIRST_YEAR - 10}-01", f"{_LAST_YEAR + LONGEST_TERM + 10}-01", dtype="datetime64[M]")
_FIRST_DAYS = _MONTHS.astype("datetime64[D]").astype(np.int64)
_LAST_DAYS = _FIRST_DAYS[1:] - 1


def as_date(name: str, value: Any) -> pd.Timestamp:
    """One calendar date, without its time of day."""
    try:
        day = pd.NaT if isinstance(value, Number) else pd.Timestamp(value)
    except (TypeError, ValueError):
        day = pd.NaT
    if day is pd.NaT or not _FIRST_YEAR <= day.year <= _LAST_YEAR:
        raise InputError(f"{name} must be a date such as '2026-03-24', not {value!r}.")
    return day.tz_localize(None).normalize()


def as_days(name: str, values: Any, *, blank: bool = False) -> Ints:
    """Dates as day numbers. With `blank`, a missing one is `NO_DAY`."""
    labels = pd.Index(values)
    if isinstance(labels, pd.PeriodIndex):
        labels = labels.end_time
    if pd.api.types.is_numeric_dtype(labels) and labels.notna().any():
        raise InputError(f"{name} must hold dates, not numbers such as {labels.dropna()[0]}.")
    if not isinstance(labels, pd.DatetimeIndex):
        try:
            labels = pd.to_datetime(labels, format="ISO8601")
        except (TypeError, ValueError):
            raise InputError(f"{name} must hold dates. Write them as YYYY-MM-DD.") from None
    ticks = (labels if labels.tz is None else labels.tz_localize(None)).to_numpy().view(np.int64)
    days: Ints = np.where(ticks == NO_DAY, NO_DAY, ticks // _TICKS_A_DAY[labels.unit])
    known = days[days != NO_DAY]
    if len(known) < len(days) and not blank:
        raise InputError(f"{name} has a missing date, in row {np.argmax(days == NO_DAY) + 1}. Fill it in.")
    wild = (known < _FIRST_DAYS[120]) | (known >= _FIRST_DAYS[12 * (_LAST_YEAR - _FIRST_YEAR + 11)])
    if wild.any():
        raise InputError(
            f"{name} holds {np.datetime64(int(known[wild][0]), 'D')}. "
            f"Give dates from {_FIRST_YEAR} to {_LAST_YEAR}."
        )
    return days


def day_of(date: pd.Timestamp) -> int:
    return int(np.datetime64(date.date(), "D").astype(np.int64))


def as_dates(days: Any) -> pd.DatetimeIndex:
    return pd.DatetimeIndex((np.asarray(days, np.int64) * _TICKS_A_DAY["s"]).view("datetime64[s]"))


def month_and_day(days: Any, *, sticky_end: bool = False) -> tuple[Ints, Ints]:
    """The month number and the day within it, from 0. With `sticky_end`, a month's last day counts as 30."""
    # The mean length of a month finds the right one or the one before.
    months = (days - _FIRST_DAYS[0] - 5) * 4800 // 146097
    months = months + (days > _LAST_DAYS[months])
    within = days - _FIRST_DAYS[months]
    return months, np.where(days == _LAST_DAYS[months], 30, within) if sticky_end else within


def day_in(months: Any, within: Any) -> Ints:
    """That day of each month, or its last if the month is too short."""
    days: Ints = np.minimum(_FIRST_DAYS[months] + within, _LAST_DAYS[months])
    return days


def add_months(days: Any, months: Any) -> Ints:
    """A month's last day leads to last days."""
    start, within = month_and_day(days, sticky_end=True)
    return day_in(start + months, within)


def common_date(**dates: Any) -> pd.Timestamp | None:
    """The one valuation date of the things named, of which some may have none."""
    known = {name: as_date(name, date) for name, date in dates.items() if date is not None}
    if len(set(known.values())) > 1:
        listed = ", ".join(f"{name} {date:%Y-%m-%d}" for name, date in known.items())
        raise InputError(f"The valuation dates differ: {listed}. Build them all for one date.")
    return next(iter(known.values()), None)
