"""Cash-flow matching: the cheapest bonds whose coupons and principal pay every liability on time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.bonds import Bonds, checked_bonds, common_date
from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InfeasibleError, InputError, SolverError
from fundkeel.core.notices import Notice, info, merged, warning
from fundkeel.core.result import Result
from fundkeel.core.tables import summary_table, table
from fundkeel.core.units import show
from fundkeel.liabilities._assets import with_total
from fundkeel.liabilities._flows import Liabilities, as_liabilities
from fundkeel.liabilities._funding import cash_flow_table, side_by_side
from fundkeel.liabilities._ledger import Calendar, ledger
from fundkeel.liabilities._matching_programme import ladder, programme
from fundkeel.liabilities._universe import Universe, buy_list_table, checked_lot, checked_weight, offered

_SOLVER_SLACK = 1e-6
_WORTH_A_WARNING = 0.05


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Match(Result):
    """What `match` returns. `cost` is the bonds at their dirty price plus `initial_cash`.

    `unused_cash` is what the bonds pay that no liability takes. `gap` is the share of the cost that better
    whole lots might still save. A shadow price is the cost of one more unit due on that date.
    """

    date: pd.Timestamp | None
    real: bool
    cost: float
    initial_cash: float
    payments: float
    unused_cash: float
    gap: float
    holdings: pd.DataFrame
    ledger: pd.DataFrame
    shadow_prices: pd.Series
    cash_flows: pd.DataFrame

    def tables(self) -> dict[str, pd.DataFrame]:
        rows: dict[str, Any] = {
            "Bonds, with accrued interest": (self.cost - self.initial_cash, "cents"),
            "Initial cash": (self.initial_cash, "cents"),
            "Cost": (self.cost, "cents"),
            "Payments covered": (self.payments, "cents"),
            "Cash never used": (self.unused_cash, "cents"),
            "Bonds bought": (len(self.holdings), "count"),
        }
        if self.gap:
            rows["Most that other lots could save"] = (self.gap, "fine_percent")
        money = "In today's money." if self.real else ""
        flows = ["receipts", "interest", "payment", "released"]
        units: Any = dict.fromkeys(self.ledger, "cents") | {"date": "date", "years": "years"}
        adds_up = f"Opening + receipts + interest - payment - released = closing. {money}".strip()
        shadows = table(
            self.shadow_prices.to_frame(),
            "Shadow prices",
            units={"shadow_price": "number", "date": "date", "years": "years"},
            note="What one more unit due on that date would add to the cost, before rounding to lots.",
        )
        return {
            "summary": summary_table("Cash-flow match", rows, note=money),
            "holdings": buy_list_table(self.holdings),
            "ledger": table(with_total(self.ledger, flows), "Ledger", units=units, note=adds_up),
            "cash_flows": cash_flow_table(self.cash_flows),
            "shadow_prices": shadows,
        }


def match(
    liabilities: Any,
    bonds: Bonds,
    *,
    carry: bool = True,
    initial_cash: bool = True,
    reinvest: float = 0.0,
    lot: float | None = None,
    max_face: Any = None,
    max_weight: float | None = None,
    gap: float = 1e-4,
    time_limit: float = 30.0,
) -> Match:
    """Minimise p'x + s_0 subject to (C x)_t + g_t s_{t-1} - s_t = m_t, with x and s not negative.

    p is the dirty price to buy, C the bonds' flows and m the payments. Cash s is carried from one payment
    to the next, and grows by g at the yearly rate `reinvest`. Without `carry`, cash left on a date is
    released and none is held at the start. Real liabilities buy index-linked bonds, and others fixed ones.

    `max_face` (one number, or one per bond) and `max_weight` (a share of the cost) limit each position.
    With `lot`, faces are whole multiples of it, to within `gap` of the least cost or the best found in
    `time_limit` seconds. An `InfeasibleError` names the first date that cannot be met.

    >>> from fundkeel.bonds import bonds_from_flows
    >>> zeros = bonds_from_flows(pd.DataFrame({"one": [100, 0], "two": [0, 100]}, index=[1, 2]), [96, 90])
    >>> round(match({1: 1000, 2: 2000}, zeros).cost, 2)
    2760.0
    """
    owed = as_liabilities(liabilities, bonds=checked_bonds(bonds).date)
    if owed.indexation is not None and not owed.real:
        raise InputError(
            "Fixed bonds cannot match payments that follow inflation. Give real amounts, or no inflation."
        )
    reinvest = checks.rate("reinvest", reinvest, at_least=-0.1, at_most=0.2)
    calendar = Calendar.of(owed, bonds, reinvest=reinvest, carry=bool(carry))
    lot, max_weight = checked_lot(lot, np.abs(calendar.amounts).sum()), checked_weight(max_weight)
    gap = checks.rate("gap", gap, at_least=0, at_most=0.5)
    time_limit = checks.number("time_limit", time_limit, above=0)
    universe = offered(bonds, owed)
    most_face = universe.most_face(max_face, lot)
    holds_cash = bool(carry and initial_cash)
    problem = programme(
        universe, calendar, initial_cash=holds_cash, most_face=most_face, max_weight=max_weight
    )
    try:
        relaxed = found = problem.solve(method="primal", presolve=False, basis=ladder(universe, calendar))
    except InfeasibleError:
        raise _uncovered(universe, calendar, problem.first_uncovered()) from None
    face = problem.face(relaxed)
    if lot is not None:
        face, found = problem.in_lots(lot, relaxed, gap=gap, time_limit=time_limit)

    receipts = face / 100 @ universe.flows
    cash = _least_cash(calendar, receipts, problem.scale) if holds_cash else 0.0
    account = ledger(calendar, receipts, cash)
    if (account["closing"] + account["released"]).min() < -_SOLVER_SLACK * problem.scale:
        raise SolverError(
            "The solver's portfolio fell short when replayed. Look for amounts of very unlike size."
        )
    holdings = universe.buy_list(face)
    late = receipts[calendar.slots == len(calendar.due)].sum()
    notices = _notices(owed, universe, calendar, account, receipts)
    if found.timed_out:
        message = f"The search for whole lots ran out of time, within {found.gap:.3%} of the least cost."
        notices += (warning("time_limit_reached", f"{message} Raise time_limit, or use a smaller lot."),)
    return Match(
        date=common_date(liabilities=owed.date, bonds=bonds.date),
        real=owed.real,
        cost=float(holdings["cost"].sum() + cash),
        initial_cash=cash,
        payments=float(calendar.amounts.sum()),
        unused_cash=max(float(account["released"].sum() + account["closing"][-1] + late), 0.0),
        gap=found.gap,
        holdings=holdings,
        ledger=pd.DataFrame(account, calendar.labels),
        shadow_prices=pd.Series(relaxed.duals[: len(calendar.due)], calendar.labels, name="shadow_price"),
        cash_flows=side_by_side((calendar.due, calendar.amounts), (calendar.paid, receipts)),
        notices=merged(owed.notices, universe.notices, universe.doubts(face), notices),
    )


def _least_cash(calendar: Calendar, receipts: Floats, scale: float) -> float:
    """The initial cash that keeps the account from going overdrawn."""
    overdraft = -(ledger(calendar, receipts, 0.0)["closing"] / calendar.growth(calendar.due)).min()
    return float(overdraft) if overdraft > 1e-12 * scale else 0.0


def _uncovered(universe: Universe, calendar: Calendar, place: int) -> InfeasibleError:
    label = calendar.labels[place]
    when = f"on {label:%Y-%m-%d}" if isinstance(label, pd.Timestamp) else f"at time {label:g}"
    slots = calendar.slots[universe.flows.indices[universe.flows.data > 0]]
    if calendar.carry and not (slots <= place).any():
        reason = "no bond pays by then. Allow initial cash, or add a shorter bond"
    elif not calendar.carry and not (slots == place).any():
        reason = "no bond pays since the payment before it. Allow carry, or add a bond that does"
    else:
        reason = (
            "the limits on positions leave too little by then. Raise them, or allow carry and initial cash"
        )
    amount = show(calendar.amounts[place], "money")
    return InfeasibleError(f"The first payment that cannot be met is {amount} {when}: {reason}.")


def _notices(
    owed: Liabilities, universe: Universe, calendar: Calendar, account: dict[str, Floats], receipts: Floats
) -> tuple[Notice, ...]:
    found, total = [], np.abs(calendar.amounts).sum()
    last_bond = universe.years.max()
    if (beyond := calendar.amounts[calendar.due > last_bond + 1].sum() / total) > 0.001:
        message = (
            f"{beyond:.1%} of the payments fall over a year after the longest bond matures, and are met from "
            f"cash earning {calendar.reinvest:.2%}. Check reinvest, or hedge them with immunise."
        )
        found.append(warning("payments_beyond_bonds", message))
    if (earned := account["interest"].sum() / total) > _WORTH_A_WARNING:
        message = f"Interest on cash meets {earned:.0%} of the payments, and no bond locks that rate in."
        found.append(warning("relies_on_reinvestment", message))
    if owed.indexation and not owed.indexation.is_full:
        message = (
            "The payments do not follow inflation in full, so they are matched only at the rate assumed."
        )
        found.append(warning("inflation_not_hedged", message))
    if owed.real and calendar.carry:
        message = (
            f"Carried cash is assumed to earn inflation plus {calendar.reinvest:.2%}, which is not hedged."
        )
        found.append(info("real_cash", message))
    if shortfall := _weekend_shortfall(universe.bonds, calendar, account, receipts):
        message = (
            f"On {shortfall:,} of the dates the ledger needs a flow that falls on a weekend and would not "
            "have arrived yet. Give business_days to allow for that."
        )
        found.append(warning("weekend_receipts", message))
    return tuple(found)


def _weekend_shortfall(bonds: Bonds, calendar: Calendar, account: dict[str, Floats], receipts: Floats) -> int:
    if bonds.dates is None or not isinstance(calendar.labels, pd.DatetimeIndex):
        return 0
    arrive = np.busday_offset(bonds.dates.to_numpy().astype("datetime64[D]"), 0, roll="forward")
    due, slots = calendar.labels.to_numpy().astype("datetime64[D]"), calendar.slots
    late = (slots < len(due)) & (arrive > due[np.minimum(slots, len(due) - 1)])
    tolerance = _SOLVER_SLACK * np.abs(calendar.amounts).mean()
    missing = np.bincount(slots[late], receipts[late], len(due))
    return int(np.count_nonzero(missing > account["closing"] + account["released"] + tolerance))
