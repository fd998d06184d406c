"""Rules for rebalancing a duration hedge, replayed over a history of curves."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.bonds import (
    YEAR,
    Compounding,
    Quote,
    as_date,
    as_dates,
    as_days,
    day_of,
    log_discounts,
    log_linear,
)
from fundkeel.core import checks
from fundkeel.core.arrays import Bools, Floats, Ints
from fundkeel.core.errors import InputError, listing
from fundkeel.core.notices import Notice, info, warning
from fundkeel.core.result import Result
from fundkeel.core.tables import table
from fundkeel.liabilities._flows import Liabilities, as_liabilities

_FEWEST_CURVES = 3
_LONGEST_BOND = 30
_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Replay(Result):
    """What `replay` returns. `rules` has a row per rule, and `surplus` a column per rule, after costs."""

    rules: pd.DataFrame
    surplus: pd.DataFrame
    liability_values: pd.Series
    maturities: pd.DatetimeIndex

    def tables(self) -> dict[str, pd.DataFrame]:
        first, last = self.surplus.index[[0, -1]]
        short, long = self.maturities
        note = (
            f"From {first:%Y-%m-%d} to {last:%Y-%m-%d}, starting fully funded in zero-coupon bonds of "
            f"{short:%Y-%m-%d} and {long:%Y-%m-%d}. Volatility is of the change in surplus from one curve to "
            "the next, before costs."
        )
        units: Any = dict.fromkeys(self.rules, "money") | {"rebalances": "count"}
        history = self.surplus.assign(Liabilities=self.liability_values)
        return {
            "rules": table(self.rules, "Rebalancing rules", units=units, note=note),
            "surplus": table(history, "Surplus by rule", unit="money", note="After the costs so far."),
        }


def replay(
    liabilities: Any,
    rates: pd.DataFrame,
    *,
    curve_kind: Quote = "par",
    compounding: Compounding | None = None,
    bands: Any = (0.0, 0.1, 0.5),
    cost_bps: float = 5.0,
    maturities: Any = None,
) -> Replay:
    """Hedge with two zero-coupon bonds, and compare the cost and the risk of rules for rebalancing them.

    `rates` has a row per date and a column per term in years. The fund starts fully funded and matched on
    the first date. A band rule trades when |DD_A - DD_L| / L passes that many years, where DD is value
    times duration; the others trade monthly, quarterly or never. A trade closes the gap, sees only that
    day's curve, and costs `cost_bps` on each leg. By default the bonds mature at the end of the second
    year after the last date, and with the last payment or in 30 years if that is sooner.

    >>> rates = pd.DataFrame({10: [0.02, 0.03, 0.04]}, ["2022-01-03", "2022-06-01", "2022-12-30"])
    >>> owed = {"2030-12-31": 100, "2050-12-31": 100}
    >>> replay(owed, rates, bands=[0]).rules["rebalances"].to_dict()
    {'Every date': 2, 'Monthly': 2, 'Quarterly': 2, 'Never': 0}
    """
    from fundkeel.liabilities._replay_kernel import walk

    checks.choice("curve_kind", curve_kind, ("par", "spot", "forward"))
    fee = checks.number("cost_bps", cost_bps, at_least=0, at_most=1000) / 1e4
    days, rates = _history(rates)
    dates = as_dates(days).rename("date")
    owed = as_liabilities(liabilities, rates=dates[0])
    due = _due_days(owed, days)
    bond_days = _maturities(maturities, dates, due[owed.amounts != 0])
    usual: Compounding = "half-yearly" if curve_kind == "par" else "annual"
    nodes, logs = log_discounts(curve_kind, rates, compounding or usual)

    values, dollars = np.empty(len(days)), np.empty(len(days))
    for rows in np.array_split(
        np.arange(len(days)), min(len(days), 1 + len(days) * len(due) // _CELLS_AT_ONCE)
    ):
        times = np.maximum(due - days[rows, None], 0) / YEAR
        present = np.where(times > 0, owed.amounts * np.exp(log_linear(nodes, logs[rows], times)), 0)
        values[rows], dollars[rows] = present.sum(axis=1), (present * times).sum(axis=1)
    if (values <= 0).any():
        raise InputError(
            f"Nothing is owed from {dates[values <= 0][0]:%Y-%m-%d}. End the replay before then."
        )
    paid = np.bincount(np.searchsorted(days, due), owed.amounts, len(days))[: len(days)].astype(np.float64)
    terms = (bond_days - days[:, None]) / YEAR
    prices = np.exp(log_linear(nodes, logs, terms))

    summary, surplus, borrowing = {}, {}, []
    for name, (allowed, band) in _rules(dates, bands).items():
        assets, switched, smaller = walk(prices, terms, values, dollars, paid, allowed, band)
        costs, before = 2 * fee * np.cumsum(switched), assets - values
        surplus[name] = before - costs
        summary[name] = {
            "rebalances": np.count_nonzero(switched),
            "cost": costs[-1],
            "surplus_volatility": np.diff(before).std(ddof=1),
            "worst_surplus": surplus[name].min(),
            "final_surplus": surplus[name][-1],
        }
        borrowing += [name] if smaller.min() < -1e-6 * values[0] else []
    return Replay(
        rules=pd.DataFrame.from_dict(summary, orient="index").rename_axis("rule"),
        surplus=pd.DataFrame(surplus, dates),
        liability_values=pd.Series(values, dates),
        maturities=as_dates(bond_days),
        notices=(*owed.notices, *_notices(owed, days, borrowing)),
    )


def _history(rates: Any) -> tuple[Ints, pd.DataFrame]:
    if not isinstance(rates, pd.DataFrame) or len(rates) < _FEWEST_CURVES:
        raise InputError(
            f"A replay needs the curves of at least {_FEWEST_CURVES} dates, with a row for each."
        )
    days, rows = np.unique(as_days("The index of rates", rates.index), return_index=True)
    if len(days) < len(rates):
        raise InputError("rates lists a date more than once. Keep one row for each.")
    return days, rates.iloc[rows]


def _due_days(owed: Liabilities, days: Ints) -> Ints:
    if owed.real and owed.indexation is None:
        raise InputError(
            "Real amounts need inflation before they can be valued. Give 0 if the curves are real."
        )
    if owed.dates is None:
        return int(days[0]) + np.ceil(owed.times * YEAR - 1e-9).astype(np.int64)
    return as_days("liabilities", owed.dates)


def _maturities(given: Any, dates: pd.DatetimeIndex, due: Ints) -> Ints:
    end = day_of(dates[-1])
    if given is None:
        long = max(min(int(due[-1]), day_of(dates[0] + pd.DateOffset(years=_LONGEST_BOND))), end + 2 * 365)
        short = day_of(pd.Timestamp(dates[-1].year + 2, 12, 31))
        return np.array([short if long - short > 5 * 365 else end + 1, long])
    days = np.unique([day_of(as_date("maturities", day)) for day in np.atleast_1d(given).tolist()])
    if len(days) != 2 or days[0] <= end:
        raise InputError(f"maturities must be two different dates after {dates[-1]:%Y-%m-%d}.")
    return days


def _rules(dates: pd.DatetimeIndex, bands: Any) -> dict[str, tuple[Bools, float]]:
    """The dates on which each rule may trade, and the gap that makes it."""
    widths: Floats = np.unique(checks.floats("bands", bands))
    always = np.ones(len(dates), dtype=bool)
    rules = {}
    for width in widths.tolist():
        checks.number("bands", width, at_least=0, at_most=100)
        rules[f"Band of {width:g} years" if width else "Every date"] = (always, width)
    months = dates.year.to_numpy() * 12 + dates.month.to_numpy() - 1
    for name, periods in (("Monthly", months), ("Quarterly", months // 3)):
        rules[name] = (np.diff(periods, prepend=periods[0]) > 0, 0.0)
    return rules | {"Never": (~always, 0.0)}


def _notices(owed: Liabilities, days: Ints, borrowing: list[str]) -> list[Notice]:
    found = []
    steps = np.diff(days)
    if steps.max() > 4 * np.median(steps) + 3:
        start, end = as_dates(days[np.argmax(steps) :][:2])
        found.append(
            warning("curve_history_gap", f"There is no curve between {start:%Y-%m-%d} and {end:%Y-%m-%d}.")
        )
    if borrowing:
        message = f"These rules sell a bond short at times, at no extra cost: {listing(borrowing)}."
        found.append(warning("replay_borrows", f"{message} Give maturities on either side of the duration."))
    if owed.indexation is not None:
        found.append(
            info("replay_fixed_inflation", "Inflation stays as first assumed, so only rates are replayed.")
        )
    return found
