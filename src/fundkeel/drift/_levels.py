"""Levels by date: checking them, and putting several on the dates that they share."""

from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.errors import InputError, listing
from fundkeel.core.notices import Notice, info, warning

# The longest exchange holidays last under three weeks.
_HOLIDAY_DAYS = 20
_MANY_DROPPED = 0.1


def dated(name: str, values: Any) -> pd.DataFrame:
    """A table of floats in order of date, with NaN where a value is missing."""
    if isinstance(values, pd.Series):
        values = values.to_frame(name if values.name is None else values.name)
    if not isinstance(values, pd.DataFrame) or values.empty:
        raise InputError(f"{name} must be a pandas Series or DataFrame with a row for each date.")
    dates = values.index
    if isinstance(dates, pd.PeriodIndex):
        dates = dates.to_timestamp(how="end")
    if not isinstance(dates, pd.DatetimeIndex) or dates.hasnans:
        raise InputError(f"{name} must have a date for every row. Index it with pandas.to_datetime.")
    # A closing time or a time zone must not keep two closes of one day apart.
    dates = pd.DatetimeIndex(dates.tz_localize(None).values.astype("M8[D]").astype("M8[us]"), name="date")
    if not dates.is_unique:
        repeated = checks.label(dates[dates.duplicated()][0])
        raise InputError(f"{name} has more than one row for {repeated}. Keep one for each date.")
    columns = pd.Index([str(column) for column in values.columns])
    if not columns.is_unique:
        repeats = listing(columns[columns.duplicated()].unique())
        raise InputError(f"{name} has more than one column named {repeats}. Rename or drop the repeats.")
    return pd.DataFrame(checks.floats(name, values), dates, columns).sort_index()


def levels(name: str, values: Any) -> pd.DataFrame:
    """As `dated`, for prices or index levels, which must be above zero."""
    frame = dated(name, values)
    numbers = frame.to_numpy()
    wrong = (numbers <= 0) | np.isinf(numbers)
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise InputError(
            f"{name} must be levels above zero, but {frame.columns[column]} is {numbers[row, column]:g} on "
            f"{checks.label(frame.index[row])}. For returns, give (1 + returns).cumprod()."
        )
    return frame


def one_series(name: str, values: Any) -> pd.Series:
    frame = levels(name, values)
    if frame.shape[1] != 1:
        raise InputError(f"{name} must be one series, but has {frame.shape[1]} columns. Choose one.")
    series = frame.iloc[:, 0].dropna()
    if len(series) < 3:
        raise InputError(f"{name} has values for only {len(series)} dates. Give a longer history.")
    return series


def shared_dates(fund: pd.Series, others: pd.DataFrame, name: str) -> tuple[pd.DatetimeIndex, list[Notice]]:
    """The dates on which the fund and all of `others` have a level, and what that leaves out."""
    known = others.index[others.notna().all(axis=1)]
    dates = fund.index[fund.index.isin(known)]
    if len(dates) < 3:
        raise InputError(
            f"The fund ({_span(fund.index)}) and the {name} ({_span(known)}) have {len(dates)} dates in "
            "common. Give series that cover the same dates."
        )
    notices = []
    early, late = (fund.index < known[0]).sum(), (fund.index > known[-1]).sum()
    if early or late:
        message = (
            f"The {name} runs from {_span(known)}, so {early + late:,} of the fund's dates are not used."
        )
        notices.append((warning if late else info)("dates_outside_cover", message))
    dropped = len(fund) - early - late - len(dates)
    if dropped:
        message = (
            f"The {name} has no level on {dropped:,} of the fund's dates. "
            "The return of each is counted with the next date that they share."
        )
        notices.append((warning if dropped > _MANY_DROPPED * len(dates) else info)("dates_dropped", message))
    return dates, notices


def calendar_days(dates: pd.DatetimeIndex) -> Any:
    return np.diff(dates.values) / np.timedelta64(1, "D")


def gap_notices(dates: pd.DatetimeIndex) -> list[Notice]:
    days = calendar_days(dates)
    long = days > max(_HOLIDAY_DAYS, 2.5 * np.median(days))
    if not long.any():
        return []
    widest = int(np.argmax(days))
    message = (
        f"There is no level for {days[widest]:,.0f} days from {_span(dates[widest : widest + 2])}"
        f"{f', the longest of {long.sum():,} such gaps' if long.sum() > 1 else ''}. "
        "A gap counts as one period, which overstates the risk."
    )
    return [warning("long_gap", message)]


def _span(dates: pd.Index) -> str:
    return f"{checks.label(dates[0])} to {checks.label(dates[-1])}" if len(dates) else "no dates"
