"""When a backtest decides, trades and holds, and which month's regime signal was known by then."""

from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Ints
from fundkeel.core.errors import InputError
from fundkeel.core.months import (
    as_month,
    as_months,
    closes_month,
    dates_of,
    month_of,
    numbers_of,
    unfinished,
)
from fundkeel.core.notices import Notice, info

if TYPE_CHECKING:
    from fundkeel.regimes import RegimeSignal

_MONTHS_APART = {"monthly": 1, "quarterly": 3, "half-yearly": 6, "yearly": 12}
FREQUENCIES = ("daily", "weekly", *_MONTHS_APART, "never")
_LEAST_ROWS = 24


@dataclass(frozen=True, kw_only=True, eq=False)
class Calendar:
    """Rows `first` to `stop` (excluded) are held, and each of `months` begins at one of `month_starts`.

    Decision k sees the rows before `decisions[k]`, and its portfolio earns from row `trades[k]`.
    """

    dates: pd.DatetimeIndex
    first: int
    stop: int
    months: pd.PeriodIndex
    month_starts: Ints
    decisions: Ints
    trades: Ints
    signal_months: pd.PeriodIndex
    notices: tuple[Notice, ...]


def check_signal(signal: Any) -> bool:
    """Whether there is a signal. Anything that is not one is refused."""
    if signal is None:
        return False
    from fundkeel.regimes import RegimeSignal

    if not isinstance(signal, RegimeSignal):
        raise InputError(f"signal must come from regimes.signal, and this is a {type(signal).__name__}.")
    return True


def coming_month(signal: "RegimeSignal", rows: pd.Index) -> pd.Period:
    return signal.month_after(dates_of("returns", rows)[-1])


def calendar_of(
    dates: pd.DatetimeIndex,
    *,
    window: int,
    start: Any,
    end: Any,
    rebalance: Any,
    lag: int,
    signal: "RegimeSignal | None",
) -> Calendar:
    numbers = numbers_of(dates)
    first_month, last_month, notices = _holding_months(dates, window, start, end, signal)
    months = np.arange(first_month, last_month + 1)
    if len(gaps := np.setdiff1d(months, numbers)):
        raise InputError(
            f"returns has no row in {as_month(gaps[0])}. A backtest needs monthly or more frequent returns "
            "with no month missing."
        )
    month_starts = np.searchsorted(numbers, months)
    first, stop = int(month_starts[0]), int(np.searchsorted(numbers, last_month, side="right"))
    if first < min(window, _LEAST_ROWS):
        raise InputError(
            f"Only {first} rows come before {as_month(first_month)}, and the first estimate needs "
            f"{min(window, _LEAST_ROWS)}. Give a later start."
        )
    if first < window:
        message = f"The first estimate has {first:,} rows, and later ones grow to the window of {window:,}."
        notices.append(info("short_window", message))
    later = _rebalancing_rows(dates, first, stop, rebalance)
    if lag and len(later) and later[0] + lag >= stop:
        raise InputError(f"With a lag of {lag:,} rows no trade is ever made. Give a shorter lag.")
    later = later[later + lag < stop]
    decisions = np.append(first, later)
    return Calendar(
        dates=dates,
        first=first,
        stop=stop,
        months=as_months(months),
        month_starts=month_starts,
        decisions=decisions,
        trades=np.append(first, later + lag),
        signal_months=as_months(_signal_months(dates, decisions)),
        notices=tuple(notices),
    )


def _signal_months(dates: pd.DatetimeIndex, decisions: Ints) -> Ints:
    """A month's signal needs all of the month before, which a week that ends on the 25th has not seen."""
    numbers = numbers_of(dates)
    months = numbers[decisions - 1]
    crossing = np.flatnonzero(numbers[decisions] > months)
    months[crossing] += np.array(
        [closes_month(day) for day in dates[decisions[crossing] - 1]], dtype=np.int64
    )
    return months


def _holding_months(
    dates: pd.DatetimeIndex, window: int, start: Any, end: Any, signal: "RegimeSignal | None"
) -> tuple[int, int, list[Notice]]:
    numbers, notices = numbers_of(dates), []
    last = int(numbers[-1]) - unfinished(dates)
    wanted_last = int(numbers[-1]) if end is None else month_of("end", end).ordinal
    if wanted_last > last:
        message = (
            f"The returns stop on {checks.label(dates[-1])}, so the last whole month is {as_month(last)}."
        )
        notices.append(info("backtest_shortened", message))
    last = min(last, wanted_last)
    if start is not None:
        first = month_of("start", start).ordinal
    elif window < len(dates):
        first = int(numbers[window - 1]) + 1
    else:
        first = int(numbers[-1]) + 1
    if start is None and first >= last:
        raise InputError(
            f"The first window of {window:,} rows leaves fewer than two months to hold, up to "
            f"{as_month(last)}. Give a shorter window, or a start."
        )
    if signal is not None:
        covered = signal.weight.index
        since, until = covered[0].ordinal, covered[-1].ordinal
        # Weekly rows may stop short of the month's end, and then the first decision needs the older signal.
        row = int(np.searchsorted(numbers, since))
        since += 0 < row < len(dates) and int(_signal_months(dates, np.array([row]))[0]) < since
        if (start is not None and first < since) or (end is not None and last > until):
            raise InputError(
                f"The regime signal covers only {as_month(since)} to {as_month(until)}. "
                "Keep start and end within that, or give the regime more data."
            )
        if first < since or last > until:
            first, last = max(first, since), min(last, until)
            message = (
                f"The backtest covers {as_month(first)} to {as_month(last)}, where there is a regime signal."
            )
            notices.append(info("backtest_shortened", message))
    if first >= last:
        raise InputError(
            f"A backtest needs two whole months, and it would run from {as_month(first)} to "
            f"{as_month(last)}. Give an earlier start or a later end."
        )
    if first <= numbers[0]:
        raise InputError(
            f"start is {as_month(first)}, and the returns begin on {checks.label(dates[0])}. "
            "Give a later start, so that there are rows to estimate on."
        )
    return first, last, notices


def _rebalancing_rows(dates: pd.DatetimeIndex, first: int, stop: int, rebalance: Any) -> Ints:
    """The rows after the first that begin a new holding period."""
    rows = np.arange(first, stop)
    if isinstance(rebalance, Integral):
        periods = (rows - first) // checks.whole("rebalance", rebalance, at_most=10**9)
    elif checks.choice("rebalance", rebalance, FREQUENCIES) in _MONTHS_APART:
        periods = numbers_of(dates)[rows] // _MONTHS_APART[rebalance]
    elif rebalance == "never":
        periods = np.zeros(len(rows), dtype=np.int64)
    else:
        days = dates.values[rows].astype("datetime64[D]").astype(np.int64)
        apart = 1 if rebalance == "daily" else 7
        if np.median(np.diff(days)) > apart + 2:
            raise InputError(
                f"rebalance cannot be {rebalance}, because the rows are further apart than that."
            )
        periods = (days + 3) // apart  # day 0 is a Thursday, and a week begins on Monday
    starts: Ints = rows[1:][np.diff(periods) > 0]
    return starts
