"""The cash account of a bond portfolio, replayed from the bonds' own flows and not from the solver's."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fundkeel.bonds import YEAR, Bonds, as_dates, as_days, day_of
from fundkeel.core.arrays import Floats, Ints
from fundkeel.liabilities._flows import Liabilities


@dataclass(frozen=True, kw_only=True, eq=False)
class Calendar:
    """When things fall due, in years. Each bond date belongs to the first payment on or after it."""

    labels: pd.Index
    due: Floats
    amounts: Floats
    paid: Floats
    reinvest: float
    carry: bool

    @classmethod
    def of(cls, owed: Liabilities, bonds: Bonds, *, reinvest: float, carry: bool) -> "Calendar":
        due, labels, amounts = owed.times, pd.Index(owed.times, name="years"), owed.amounts
        if owed.real and owed.indexation is not None:
            amounts = amounts / owed.indexation.prices(owed.times)
        if owed.dates is not None and owed.date is not None:
            days, firsts = np.unique(as_days("dates", owed.dates), return_index=True)
            labels, amounts = as_dates(days).rename("date"), np.add.reduceat(amounts, firsts)
            due = due[firsts] if bonds.dates is None else (days - day_of(owed.date)) / YEAR
        return cls(labels=labels, due=due, amounts=amounts, paid=bonds.times, reinvest=reinvest, carry=carry)

    @cached_property
    def slots(self) -> Ints:
        """The payment that each bond date serves. One past the last means that it comes too late."""
        return np.searchsorted(self.due, self.paid - 1e-9)

    def growth(self, years: Floats) -> Floats:
        return (1 + self.reinvest) ** years


def ledger(calendar: Calendar, receipts: Floats, initial_cash: float) -> dict[str, Floats]:
    """opening + receipts + interest - payment - released = closing, for `receipts` on each bond date."""
    ends = np.searchsorted(calendar.paid, calendar.due + 1e-9)
    # The sums between one payment and the next, of the cash as paid and of its value today.
    flows = np.column_stack([receipts, receipts / calendar.growth(calendar.paid)])
    starts = np.r_[0, ends]
    sums = np.add.reduceat(np.pad(flows, ((0, 1), (0, 0))), starts)[:-1]
    received, worth = np.where((starts[:-1] < ends)[:, None], sums, 0).T
    growth = calendar.growth(calendar.due)
    if calendar.carry:
        closing = growth * (initial_cash + np.cumsum(worth - calendar.amounts / growth))
        opening, released = np.r_[initial_cash, closing[:-1]], np.zeros(len(growth))
    else:
        opening = closing = np.zeros(len(growth))
        released = worth * growth - calendar.amounts
    interest = opening * (calendar.growth(np.diff(calendar.due, prepend=0)) - 1) + (worth * growth - received)
    return {
        "opening": opening,
        "receipts": received,
        "interest": interest,
        "payment": calendar.amounts,
        "released": released,
        "closing": closing,
    }
