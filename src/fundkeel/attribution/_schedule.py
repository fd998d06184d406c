"""Weights on a few dates, turned into the weights at the start of every period."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.attribution._book import as_series
from fundkeel.attribution._covariance import LARGEST, check_size
from fundkeel.core import checks
from fundkeel.core.errors import InputError


def weights_by_period(name: str, given: Any, returns: pd.DataFrame, rebalanced: bool) -> pd.DataFrame:
    """A row for each row of returns that comes after the first date of the weights."""
    if not isinstance(given, pd.DataFrame):
        fixed = as_series(name, given, returns.columns)
        return pd.DataFrame(np.tile(fixed.to_numpy(), (len(returns), 1)), returns.index, fixed.index)
    values, dates, names = checks.finite_table(name, given)
    check_size(name, values)
    dates, ends = _closes(name, dates), _closes("returns", returns.index)
    order = dates.argsort()
    spell = dates[order].searchsorted(_deadlines(ends), side="left") - 1
    covered = spell >= 0
    spell = spell[covered]
    opening = values[order][spell]
    if not rebalanced and covered.any():
        # A gap counts as no change here. One in a held asset is refused later, by name.
        moves = returns.reindex(columns=names).loc[covered].replace([np.inf, -np.inf], np.nan).fillna(0.0)
        growth = (1 + moves).groupby(spell).cumprod().groupby(spell).shift(fill_value=1.0).to_numpy()
        with np.errstate(over="ignore", invalid="ignore"):
            wealth = 1 + (opening * (growth - 1)).sum(axis=1)
        sound = (wealth > 1e-9) & (wealth < LARGEST)
        if not sound.all():
            raise InputError(
                f"Left to drift, {name} gives a fund whose value is lost or out of range by "
                f"{checks.label(ends[covered][sound.argmin()])}. Check that weights and returns are decimals."
            )
        opening = opening * growth / wealth[:, None]
    return pd.DataFrame(opening, returns.index[covered], names)


def _deadlines(ends: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The dates before which weights must be dated to earn each return.

    A week's or a month's return needs weights from its start. A few days' grace matches the last trading
    day of one file with the calendar's month-end in another.
    """
    gap = (ends[1:] - ends[:-1]).median()
    if gap.days < 5:
        return ends
    starts = ends[:-1].insert(0, ends[0] - gap)
    deadlines = starts + pd.Timedelta(days=min(gap.days // 3, 4) + 1)
    return deadlines.where(deadlines < ends, ends)


def _closes(name: str, index: pd.Index) -> pd.DatetimeIndex:
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp(how="end").normalize()
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans or not index.is_unique:
        raise InputError(f"{name} needs a distinct date on every row. Index it by date.")
    return index.tz_localize(None)


def rows_from(index: pd.Index, start: Any) -> int:
    """How many rows are dated `start` or later."""
    if start is None:
        return len(index)
    try:
        day = pd.Timestamp(start) if isinstance(start, str | datetime.date) else pd.NaT
    except ValueError:
        day = pd.NaT
    if day is pd.NaT:
        raise InputError(f"start must be a date, such as '2020-01-31', not {start!r}.")
    return int((_closes("returns", index) >= day.tz_localize(None)).sum())


def usable_rows(rows: int, held: pd.DataFrame, policy: pd.DataFrame | None, *, least: int) -> int:
    count = min(rows, len(held), rows if policy is None else len(policy))
    if count < least:
        raise InputError(
            f"Only {count} returns come after the start and the first weights, and {least} are needed. "
            "Give earlier weights or later returns."
        )
    return count
