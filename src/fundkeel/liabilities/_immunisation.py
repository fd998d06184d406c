"""Immunisation: bonds whose value moves with rates as the liabilities' does."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import sparse

from fundkeel.bonds import (
    KEYS,
    Bonds,
    Compounding,
    Curve,
    checked_bonds,
    checked_curve,
    common_date,
    moments,
    rising_terms,
)
from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InfeasibleError, InputError
from fundkeel.core.linear import minimise
from fundkeel.core.notices import Notice, info, merged, warning
from fundkeel.core.result import Result
from fundkeel.core.tables import summary_table
from fundkeel.liabilities._assets import Assets, price_doubts
from fundkeel.liabilities._flows import Liabilities, as_liabilities
from fundkeel.liabilities._funding import balance_sheet_notices, cash_flow_table, yearly_flows
from fundkeel.liabilities._stresses import key_rate_gaps, key_rate_table, stress_table, stresses
from fundkeel.liabilities._universe import Universe, buy_list_table, checked_lot, checked_weight, offered

Method = Literal["key-rate", "duration", "convexity", "m-squared"]
_METHODS = ("key-rate", "duration", "convexity", "m-squared")
_VALUE, _DURATION, _CONVEXITY, _FIRST_KEY = range(4)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Immunisation(Result):
    """What `immunise` returns. `value` is the bonds' on the curve, and `cost` is theirs in the market.

    `status` is `matched`, or `closest` if the bonds allowed could not meet the targets. `m_squared` is the
    mean squared distance of the bonds' flows from the liabilities' duration, by present value.
    """

    date: pd.Timestamp | None
    method: Method
    status: Literal["matched", "closest"]
    cost: float
    value: float
    duration: float
    convexity: float
    m_squared: float
    liability_value: float
    liability_duration: float
    liability_convexity: float
    hedge_ratio: float
    holdings: pd.DataFrame
    key_rates: pd.DataFrame
    stresses: pd.DataFrame
    cash_flows: pd.DataFrame

    def tables(self) -> dict[str, pd.DataFrame]:
        summary = summary_table(
            f"Hedge by {self.method}",
            {
                "Cost": (self.cost, "money"),
                "Bonds' value on the curve": (self.value, "money"),
                "Liabilities": (self.liability_value, "money"),
                "Bonds' duration, years": (self.duration, "years"),
                "Liability duration, years": (self.liability_duration, "years"),
                "Bonds' convexity": (self.convexity, "number"),
                "Liability convexity": (self.liability_convexity, "number"),
                "Bonds' M²": (self.m_squared, "number"),
                "Hedge ratio": (self.hedge_ratio, "percent"),
            },
            note="Cost is at the price to buy. Everything else is on the curve.",
        )
        return {
            "summary": summary,
            "holdings": buy_list_table(self.holdings),
            "key_rates": key_rate_table(self.key_rates),
            "stresses": stress_table(self.stresses, "Stresses with the hedge"),
            "cash_flows": cash_flow_table(self.cash_flows),
        }


def immunise(
    liabilities: Any,
    bonds: Bonds,
    curve: Curve,
    *,
    method: Method = "key-rate",
    keys: Any = KEYS,
    weighting: Literal["value", "units"] = "value",
    bump: float | None = None,
    lot: float | None = None,
    max_face: Any = None,
    max_weight: float | None = None,
) -> Immunisation:
    """The cheapest long-only bonds with the liabilities' value on the curve and their sensitivity to it.

    `duration` matches sum x P D = L D_L, `convexity` matches that too, and `key-rate` matches the dollar
    duration at each of `keys`. `m-squared` matches duration H with the least sum PV (t - H)^2 that is no
    less than the liabilities' own. If the targets cannot be met, the absolute gaps are made least.

    `max_face` and `max_weight` limit each position, and `lot` rounds it. Two options reproduce the
    textbook: `bump` takes durations from annually compounded spot rates moved that much each way, and
    `weighting="units"` averages durations by the number of bonds, which does not immunise.

    >>> from fundkeel.bonds import bonds_from_flows, flat_curve
    >>> zeros = bonds_from_flows(pd.DataFrame({"two": [100, 0], "ten": [0, 100]}, index=[2, 10]))
    >>> immunise({4: 1000}, zeros, flat_curve(0.0), method="duration").holdings["face"].round(6).tolist()
    [750.0, 250.0]
    """
    checks.choice("method", method, _METHODS)
    by_units = checks.choice("weighting", weighting, ("value", "units")) == "units"
    if (by_units or bump is not None) and method != "duration":
        raise InputError(
            "weighting and bump belong to the method duration. Give that method, or leave them out."
        )
    dates = {"bonds": checked_bonds(bonds).date, "curve": checked_curve(curve).date}
    owed, terms = as_liabilities(liabilities, **dates), rising_terms("keys", keys)
    universe, market = offered(bonds, owed, curve), curve.without_spread()

    owed_loadings, loadings = moments(owed.times, terms), moments(bonds.times, terms)
    if bump is not None:
        bump = checks.rate("bump", bump, at_least=1e-6, at_most=0.05)
        owed_loadings[:, _DURATION] = _bumped_durations(curve, owed.times, bump)
        loadings[:, _DURATION] = _bumped_durations(market, bonds.times, bump)
    targets = owed.present_values(curve) @ owed_loadings
    growth = owed.indexation.prices(bonds.times) if owed.real and owed.indexation else 1.0
    discounts = market.discount(bonds.times)
    sums = universe.flows @ ((growth * discounts)[:, None] * loadings)

    lot = checked_lot(lot, targets[_VALUE])
    per_face = sums[:, _VALUE] / 100 / targets[_VALUE]
    problem = _Problem(
        measures=(sums / sums[:, :1]).T,
        targets=targets / targets[_VALUE],
        cost=universe.prices / sums[:, _VALUE],
        upper=universe.most_face(max_face, lot) * per_face,
        max_weight=checked_weight(max_weight),
    )
    weights, matched = (problem.by_units(sums[:, _VALUE]) if by_units else problem).solve(method)
    face = np.where(weights > 1e-11, weights, 0) / per_face
    if lot is not None:
        face = np.round(face / lot) * lot
        if not face.any():
            raise InputError("Every position rounds to no lots at all. Give a smaller lot.")

    amounts = growth * (face / 100 @ universe.flows)
    values = amounts * discounts
    held = Assets(times=bonds.times, values=values, linked=values * owed.real, amounts=amounts)
    compounding: Compounding = "continuous" if bump is None else "annual"
    got, horizon = values @ loadings, targets[_DURATION] / targets[_VALUE]
    holdings = universe.buy_list(face)
    result = Immunisation(
        date=common_date(liabilities=owed.date, **dates),
        method=method,
        status="matched" if matched else "closest",
        cost=float(holdings["cost"].sum()),
        value=held.value,
        duration=float(got[_DURATION] / held.value),
        convexity=float(got[_CONVEXITY] / held.value),
        m_squared=float(values @ (bonds.times - horizon) ** 2 / held.value),
        liability_value=float(targets[_VALUE]),
        liability_duration=float(horizon),
        liability_convexity=float(targets[_CONVEXITY] / targets[_VALUE]),
        hedge_ratio=float(got[_DURATION] / targets[_DURATION]),
        holdings=holdings,
        key_rates=key_rate_gaps(owed, held, curve, terms),
        stresses=stresses(owed, held, curve, compounding),
        cash_flows=yearly_flows(owed, held),
    )
    doubts = (*price_doubts(universe.prices, sums[:, _VALUE]), *universe.doubts(face))
    own = _notices(result, owed, universe, by_units=by_units)
    return replace(
        result, notices=merged(balance_sheet_notices(owed, None, curve), universe.notices, doubts, own)
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class _Problem:
    """The unknowns are each bond's share of the liabilities' value. `measures` has a column per bond."""

    measures: Floats
    targets: Floats
    cost: Floats
    upper: Floats
    max_weight: float | None

    def by_units(self, values: Floats) -> "_Problem":
        """sum x D = D_L sum x, written for weights by value."""
        measures, wanted = self.measures.copy(), self.targets[_DURATION]
        measures[_DURATION] = wanted + (measures[_DURATION] - wanted) * 100 / values
        return replace(self, measures=measures)

    def solve(self, method: Method) -> tuple[Floats, bool]:
        """The weights, and whether they meet every target. Columns after the bonds measure the gaps."""
        chosen = {"duration": [_DURATION], "key-rate": list(range(_FIRST_KEY, len(self.targets)))}.get(
            method, [_DURATION, _CONVEXITY]
        )
        count, gaps = len(self.cost), len(chosen)
        # A gap in convexity counts for far less than one in duration, as it does for any likely move.
        sizes = np.array([200.0 if measure == _CONVEXITY else 1.0 for measure in chosen])
        slack = np.vstack([np.zeros(2 * gaps), np.hstack([np.diag(sizes), -np.diag(sizes)])])
        rows: Any = sparse.csr_array(np.hstack([self.measures[[_VALUE, *chosen]], slack]))
        lower = self.targets[[_VALUE, *chosen]]
        upper = np.r_[lower[:-1], np.inf] if method == "m-squared" else lower
        objective = self.measures[_CONVEXITY] if method == "m-squared" else self.cost
        rows, lower, upper = self._with_weight_limit(rows, lower, upper)
        spare = rows.shape[1] - count
        is_gap = np.r_[np.zeros(count), np.ones(2 * gaps), np.zeros(spare - 2 * gaps)]

        def least(cost: Floats, most_gap: float) -> Floats:
            return minimise(
                cost,
                sparse.vstack([rows, sparse.csr_array(is_gap[None])]),
                row_lower=np.r_[lower, 0],
                row_upper=np.r_[upper, most_gap],
                upper=np.r_[self.upper, np.full(spare, np.inf)],
                infeasible="The limits on positions leave too few bonds to reach the liabilities' value. "
                "Raise max_weight or max_face.",
            ).x

        try:
            weights, matched = least(np.pad(objective, (0, spare)), 0)[:count], True
        except InfeasibleError:
            smallest = float(is_gap @ least(is_gap, np.inf))
            weights, matched = least(np.pad(objective, (0, spare)), smallest + 1e-8)[:count], smallest < 1e-7
        if method == "m-squared" and matched and objective @ weights < self.targets[_CONVEXITY] * (1 + 1e-9):
            return self.solve("convexity")  # many portfolios have the least M², so take the cheapest
        return weights, matched

    def _with_weight_limit(self, rows: Any, lower: Floats, upper: Floats) -> tuple[Any, Floats, Floats]:
        """One more column holds the whole cost, which keeps the rows of the limit sparse."""
        if self.max_weight is None:
            return rows, lower, upper
        count, width = len(self.cost), rows.shape[1]
        total = [sparse.csr_array(np.pad(self.cost, (0, width - count))[None]), sparse.csr_array([[-1.0]])]
        each = sparse.diags_array(-self.cost, shape=(count, width))
        blocks: Any = [[rows, None], total, [each, sparse.csr_array(np.full((count, 1), self.max_weight))]]
        return (
            sparse.block_array(blocks),
            np.r_[lower, np.zeros(count + 1)],
            np.r_[upper, np.full(count + 1, np.inf)],
        )


def _bumped_durations(curve: Curve, times: Floats, bump: float) -> Floats:
    down, up = (curve.shifted(move, compounding="annual").discount(times) for move in (-bump, bump))
    durations: Floats = (down - up) / (2 * bump * curve.discount(times))
    return durations


def _notices(result: Immunisation, owed: Liabilities, universe: Universe, *, by_units: bool) -> list[Notice]:
    found = []
    if result.status == "closest":
        longest = universe.years.max()
        message = (
            f"The bonds allowed cannot meet the targets, so this is the closest hedge: its hedge ratio is "
            f"{result.hedge_ratio:.1%}, and the longest bond has {longest:.1f} years to run. Read the gaps "
            "by key rate, and add bonds, loosen the limits or cover the rest with swaps."
        )
        found.append(warning("targets_not_met", message))
    if by_units:
        message = "Durations weighted by units reproduce the textbook, but do not immunise. Weight by value."
        found.append(warning("unit_weights", message))
    if result.method == "m-squared" and np.count_nonzero(owed.amounts) > 1:
        message = (
            "With several payments, M² is kept no lower than the liabilities' own, which matches convexity."
        )
        found.append(info("m_squared_of_several", message))
    if owed.indexation is not None and not owed.real:
        message = "The payments follow inflation and these bonds do not. To hedge that, give real amounts."
        found.append(warning("inflation_not_hedged", message))
    elif owed.indexation is not None and not owed.indexation.is_full:
        message = "These bonds follow inflation in full and the payments do not. Read the inflation stresses."
        found.append(warning("inflation_not_hedged", message))
    if abs(missed := result.value / result.liability_value - 1) > 0.005:
        message = (
            f"Rounding to lots leaves the bonds' value {missed:+.1%} from the liabilities'. Give a smaller "
            "lot."
        )
        found.append(warning("lots_too_coarse", message))
    return found
