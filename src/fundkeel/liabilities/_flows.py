"""What a fund owes: expected payments by date, and how they move with inflation and longevity."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from fundkeel.bonds import (
    LONGEST_TERM,
    YEAR,
    Curve,
    add_months,
    as_date,
    as_dates,
    as_days,
    checked_curve,
    common_date,
    day_of,
    month_and_day,
)
from fundkeel.core import checks
from fundkeel.core.arrays import Floats, Ints
from fundkeel.core.errors import InputError
from fundkeel.core.notices import Notice, info, warning
from fundkeel.core.result import Result
from fundkeel.core.tables import TOTAL, table
from fundkeel.core.units import show
from fundkeel.liabilities._indexation import Indexation, described_indexation
from fundkeel.mortality import LifeTable, life_table

LARGEST_AMOUNT = 1e18


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Liabilities(Result):
    """Expected `amounts` at rising `times`, in years from `date`. Make them with `cash_flows` or `members`.

    `amounts` are in the money of their own day, unless they are `real` and no inflation was given.
    `longevity` holds the amounts under each longevity stress, by its name.

    >>> owed = cash_flows({1: 100, 2: 100}, inflation=0.0)
    >>> owed.amounts_with_inflation(0.1).round(6).tolist()
    [110.0, 121.0]
    """

    date: pd.Timestamp | None
    times: Floats
    dates: pd.DatetimeIndex | None
    amounts: Floats
    real: bool = False
    indexation: Indexation | None = None
    longevity: Mapping[str, Floats] = field(default_factory=dict)

    def present_values(self, curve: Curve) -> Floats:
        """Each amount, discounted."""
        common_date(liabilities=self.date, curve=checked_curve(curve).date)
        if self.real and self.indexation is None:
            raise InputError(
                "Real amounts need inflation before they can be valued. Give 0 if the curve is real."
            )
        values: Floats = self.amounts * curve.discount(self.times)
        if not values.sum() > 1e-9 * np.abs(values).sum():
            raise InputError(
                "The liabilities have no positive value on this curve. Give payments as positive."
            )
        return values

    def amounts_with_inflation(self, shift: float) -> Floats:
        """The amounts if every year's inflation were higher by `shift`, after any cap and floor."""
        shift = checks.rate("shift", shift, at_least=-0.2, at_most=0.2)
        if self.indexation is None:
            return self.amounts
        growth = self.indexation.growth(self.times, shift) / self.indexation.growth(self.times)
        return self.amounts * (1 + self.indexation.share * (growth - 1))

    def tables(self) -> dict[str, pd.DataFrame]:
        yearly = by_year(self.times, self.amounts).to_frame("amount")
        yearly.loc[TOTAL] = yearly.sum()
        note = "In today's money." if self.real and self.indexation is None else "In the money of each year."
        units: Any = {"year": "integer", "amount": "money"}
        return {"cash_flows": table(yearly, "Expected payments", units=units, note=note)}


def cash_flows(
    amounts: Any,
    *,
    date: Any = None,
    timing: Literal["on-date", "mid-year"] = "on-date",
    real: bool = False,
    inflation: Any = None,
    indexed_share: float | None = None,
    increase_floor: float | None = None,
    increase_cap: float | None = None,
    inflation_volatility: float = 0.01,
    table: Any = None,
    member_age: int | None = None,
) -> Liabilities:
    """Liabilities from a Series or mapping of payments, by date or by years from now.

    A payment on or before `date` has been made. With `timing="mid-year"` each amount is for the year that
    ends at its label, and falls in the middle of that year.

    Projected payments usually include increases already, and `inflation` (one rate, a rate per year, or a
    `Curve`) then says what was assumed, so that a stress can multiply their `indexed_share` by
    I_new(t) / I_old(t). `real` amounts are in today's money, and `inflation` projects them.

    A life `table` and a typical `member_age` add longevity stresses: each payment moves with that life's
    chance of living to it.

    >>> cash_flows({"2027-03-24": 100, "2026-03-24": 50}, date="2026-03-24").times.tolist()
    [1.0]
    """
    date = None if date is None else as_date("date", date)
    mid_year = checks.choice("timing", timing, ("on-date", "mid-year")) == "mid-year"
    times, days, values = _timed(amounts, date, mid_year)
    notices = _screened(times, values, date)
    future = times > 0
    times, values, days = times[future], values[future], None if days is None else days[future]
    if mid_year:
        notices += _check_yearly(times)
        left = np.minimum(times, 1)
        values, times, days = values * left, times - left / 2, None
    if days is None and date is not None:
        days = days_after(date, times)
    owed = Liabilities(
        date=date,
        times=times,
        dates=None if days is None else as_dates(days),
        amounts=values,
        real=bool(real),
        notices=notices,
    )
    if (table is None) != (member_age is None):
        raise InputError(
            "A longevity stress of cash flows needs both table and member_age. Give the other too."
        )
    limits = (increase_floor, increase_cap, inflation_volatility)
    owed = indexed(owed, described_indexation(inflation, indexed_share, *limits), project=owed.real)
    return owed if table is None else _with_longevity(owed, life_table(table), member_age)


def as_liabilities(liabilities: Any, **dates: Any) -> Liabilities:
    """`Liabilities` as they are, or from a Series, on the date of the other things named."""
    if not isinstance(liabilities, Liabilities):
        return cash_flows(liabilities, date=common_date(**dates))
    common_date(liabilities=liabilities.date, **dates)
    return liabilities


def indexed(owed: Liabilities, indexation: Indexation | None, *, project: bool) -> Liabilities:
    """With inflation attached. `project` applies it to amounts that do not yet include it."""
    if indexation is None:
        return owed
    growth = 1 + indexation.share * (indexation.growth(owed.times) - 1) if project else 1.0
    return replace(
        owed,
        amounts=owed.amounts * growth,
        longevity={name: amounts * growth for name, amounts in owed.longevity.items()},
        indexation=indexation,
        notices=(*owed.notices, *indexation.notices()),
    )


def by_year(times: Floats, amounts: Floats) -> pd.Series:
    """Totals for each year from now. A year ends on its anniversary, which leap days push past 365 days."""
    years = np.maximum(np.ceil(times * (YEAR / 365.25) - 2 / YEAR), 1).astype(np.int64)
    totals = np.bincount(years, amounts)[1:]
    return pd.Series(totals, pd.RangeIndex(1, len(totals) + 1, name="year"))


def days_after(date: pd.Timestamp, times: Floats) -> Ints:
    """The day that is each number of calendar years on."""
    months = np.floor(times * 12 + 1e-9).astype(np.int64)
    spare = np.round((times - months / 12) * YEAR).astype(np.int64)
    days: Ints = np.maximum(add_months(day_of(date), months) + spare, day_of(date) + 1)
    return days


def longevity_stresses(table: LifeTable) -> dict[str, LifeTable]:
    return {
        "Death rates 20% lower": table.scaled(0.8),
        "Improvement +1% a year": table.brought_forward().improved(0.01),
    }


def survival_at(table: LifeTable, age: int, times: Floats) -> Floats:
    """Deaths are spread evenly within each year of age."""
    alive = np.r_[table.survival(age), 0.0]
    return np.interp(times, np.arange(len(alive)), alive)


def _timed(amounts: Any, date: pd.Timestamp | None, mid_year: bool) -> tuple[Floats, Ints | None, Floats]:
    """Rising times, their days if they were dates, and the total due at each."""
    if isinstance(amounts, pd.DataFrame) and amounts.columns.is_unique:
        amounts = amounts.set_index("date") if "date" in amounts else amounts
        amounts = amounts.get("amount", amounts.squeeze(axis="columns"))
    if not isinstance(amounts, Mapping | pd.Series) or not len(amounts):
        raise InputError("liabilities must be a Series of amounts, indexed by date or by years from now.")
    series = pd.Series(amounts)
    values = checks.floats("liabilities", series)
    if (wrong := ~(np.abs(values) <= LARGEST_AMOUNT)).any():
        raise InputError(
            f"liabilities has no usable amount at {checks.label(series.index[wrong][0])}. Give a finite "
            "number."
        )
    if pd.api.types.is_numeric_dtype(series.index):
        times, rows = np.unique(checks.floats("The index of liabilities", series.index), return_inverse=True)
        if not (np.abs(times) <= LONGEST_TERM).all():
            raise InputError(
                f"liabilities is indexed by {times[-1]:g}. Give dates, or years from now up to "
                f"{LONGEST_TERM}."
            )
        return times, None, np.bincount(rows, values).astype(np.float64)
    days, rows = np.unique(as_days("The index of liabilities", series.index), return_inverse=True)
    if date is None:
        raise InputError("liabilities is indexed by date, so the valuation date is needed. Give date.")
    times = _calendar_years(day_of(date), days) if mid_year else (days - day_of(date)) / YEAR
    if times[-1] > LONGEST_TERM:
        raise InputError(
            f"liabilities runs to {as_dates(days)[-1]:%Y}, over {LONGEST_TERM} years on. Check the dates."
        )
    return times, days, np.bincount(rows, values).astype(np.float64)


def _calendar_years(today: int, days: Ints) -> Floats:
    """Anniversaries come out as whole numbers, whatever the leap days between."""
    months = month_and_day(days)[0] - month_and_day(today)[0]
    return months / 12 + (days - add_months(today, months)) / YEAR


def _screened(times: Floats, values: Floats, date: pd.Timestamp | None) -> tuple[Notice, ...]:
    when = "now" if date is None else f"{date:%Y-%m-%d}"
    future = values[times > 0]
    if not future.any():
        raise InputError(
            f"liabilities has no payment after {when}. Check the valuation date and the amounts."
        )
    if future.max() <= 0:
        raise InputError("liabilities has no positive amount. Give what the fund pays out as positive.")
    found = []
    if (past := values[times <= 0]).any():
        message = (
            f"Left out as paid by {when}: {len(past):,} of the payments, {show(past.sum(), 'money')} in all."
        )
        found.append(warning("liabilities_past", message))
    if (income := future[future < 0]).size:
        message = f"Taken as income: {len(income):,} negative amounts, {show(-income.sum(), 'money')} in all."
        found.append(warning("liabilities_negative", message))
    return tuple(found)


def _check_yearly(ends: Floats) -> tuple[Notice, ...]:
    if (np.diff(ends) < 0.95).any():
        raise InputError("timing is mid-year, but the payments are less than a year apart. Leave it out.")
    if ends[0] >= 1:
        return ()
    message = f"The first year has begun, so only the {ends[0]:.0%} of its payments still to come is counted."
    return (info("first_year_begun", message),)


def _with_longevity(owed: Liabilities, table: LifeTable, age: Any) -> Liabilities:
    age = table.check_age(age, "member_age")
    alive = table.survival(age)
    # Payments that run off more slowly than this life must be going to younger ones. Those are taken to
    # be no rarer survivors than the payments are of their peak, or than one in two.
    level = np.abs(owed.amounts) / (owed.indexation.growth(owed.times) if owed.indexation else 1)
    left = level / np.maximum(np.maximum.accumulate(level), np.finfo(float).tiny)
    times = np.minimum(owed.times, np.interp(-np.minimum(left, 0.5), -alive, np.arange(len(alive))))
    stressed = {
        name: owed.amounts * survival_at(other, age, times) / survival_at(table, age, times)
        for name, other in longevity_stresses(table).items()
    }
    rough = info(
        "longevity_from_one_age",
        f"The longevity stresses are rough: they follow one life aged {age}, and the payments' own run-off "
        "once that is slower. A list of members gives exact figures.",
    )
    return replace(owed, longevity=stressed, notices=(*owed.notices, *table.notices, rough))
