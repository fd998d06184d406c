"""The cheapest switch between bonds that brings a hedge back within its band."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.bonds import (
    KEYS,
    Bonds,
    Curve,
    checked_bonds,
    checked_curve,
    common_date,
    moments,
    rising_terms,
)
from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.linear import minimise
from fundkeel.core.notices import merged, warning
from fundkeel.core.result import Result
from fundkeel.core.tables import summary_table, table
from fundkeel.liabilities._assets import (
    held_assets,
    held_face,
    holdings_table,
    unit_values,
    with_total,
)
from fundkeel.liabilities._durations import Target, target_ratio
from fundkeel.liabilities._flows import as_liabilities
from fundkeel.liabilities._funding import balance_sheet_notices
from fundkeel.liabilities._stresses import key_rate_gaps, key_rate_table, stress_table, stresses
from fundkeel.liabilities._universe import checked_lot, offered

# Among trades that cost nothing, or the same, the smaller is preferred.
_TIE_BREAK = 1e-7


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Rebalancing(Result):
    """What `rebalance` returns. In `trades` a sale is negative, and `cash` is what rounding leaves over."""

    date: pd.Timestamp | None
    cost: float
    turnover: float
    cash: float
    hedge_ratio_before: float
    hedge_ratio: float
    trades: pd.DataFrame
    holdings: pd.DataFrame
    key_rates: pd.DataFrame
    stresses: pd.DataFrame

    def tables(self) -> dict[str, pd.DataFrame]:
        summary = summary_table(
            "Rebalancing",
            {
                "Bought and sold": (self.turnover, "money"),
                "Cost of trading": (self.cost, "money"),
                "Cash left over": (self.cash, "money"),
                "Hedge ratio before": (self.hedge_ratio_before, "percent"),
                "Hedge ratio after": (self.hedge_ratio, "percent"),
            },
        )
        units: Any = dict.fromkeys(self.trades, "cents") | {"maturity": "years"}
        note = (
            "A sale is negative. Value is at the price to sell; cost is the spread paid to buy, and any fee."
        )
        return {
            "summary": summary,
            "trades": table(with_total(self.trades, ["value", "cost"]), "Trades", units=units, note=note),
            "key_rates": key_rate_table(self.key_rates),
            "stresses": stress_table(self.stresses, "Stresses after trading"),
            "holdings": holdings_table(self.holdings),
        }


def rebalance(
    liabilities: Any,
    bonds: Bonds,
    curve: Curve,
    holdings: Any,
    *,
    other_assets: float = 0.0,
    hedge_ratio: Target = 1.0,
    band: float = 0.1,
    keys: Any = None,
    cost_bps: float = 0.0,
    lot: float | None = None,
    max_face: Any = None,
) -> Rebalancing:
    """Minimise the cost of purchases and sales that pay for each other and leave |DD_A - h DD_L| <= band x L.

    DD is value times duration, h is `hedge_ratio` and `band` is in years. With `keys`, the band also holds
    at each key rate. Trading costs the spread between the prices to buy and to sell, and `cost_bps` on
    each leg. Only what is held can be sold. `lot` rounds each trade, and `max_face` limits what is held.

    >>> from fundkeel.bonds import bonds_from_flows, flat_curve
    >>> zeros = bonds_from_flows(pd.DataFrame({"two": [100, 0], "ten": [0, 100]}, index=[2, 10]), [100, 100])
    >>> rebalance({4: 1000}, zeros, flat_curve(0.0), {"two": 1000}, band=0).trades["face"].round(6).tolist()
    [-250.0, 250.0]
    """
    dates = {"bonds": checked_bonds(bonds).date, "curve": checked_curve(curve).date}
    owed, terms = as_liabilities(liabilities, **dates), rising_terms("keys", KEYS if keys is None else keys)
    band = checks.number("band", band, at_least=0, at_most=100)
    fee = checks.number("cost_bps", cost_bps, at_least=0, at_most=1000) / 1e4
    other_assets = checks.number("other_assets", other_assets, at_least=0)
    held, (face, _) = held_assets(holdings, bonds, curve, other_assets), held_face(holdings, bonds)
    universe, owed_values = offered(bonds, owed, curve), owed.present_values(curve)
    value = float(owed_values.sum())
    lot = checked_lot(lot, value)

    rows = np.union1d(universe.rows, np.flatnonzero(face))
    unit = unit_values(bonds, rows, curve)
    worth, buyable = unit.prices / 100, np.searchsorted(rows, universe.rows)
    spreads, room = np.zeros(len(rows)), np.zeros(len(rows))
    spreads[buyable] = np.maximum(universe.prices / unit.prices[buyable] - 1, 0)
    room[buyable] = np.maximum(universe.most_face(max_face, lot) - face[universe.rows], 0)
    sellable = np.maximum(face[rows], 0)

    watched = [1] if keys is None else [1, *range(3, 3 + len(terms))]
    durations = (unit.values @ moments(bonds.times, terms)[:, watched]).T / unit.prices
    wanted = (
        target_ratio(hedge_ratio, held.value / value) * owed_values @ moments(owed.times, terms)[:, watched]
    )
    gaps = (wanted - held.values @ moments(held.times, terms)[:, watched]) / value
    limits = (room * worth / value, sellable * worth / value)
    traded = (
        least_cost_trades(durations, gaps, band, (spreads + fee, np.full(len(rows), fee)), limits)
        * value
        / worth
    )
    if lot is not None:
        traded = np.maximum(np.round(traded / lot) * lot, -sellable)

    amounts = traded * worth
    costs = np.abs(amounts) * fee + np.maximum(amounts, 0) * spreads
    cash = -float(amounts.sum() + costs.sum())
    cash = cash if abs(cash) > 1e-9 * value else 0.0
    listed = bonds.terms.iloc[rows][["maturity"]].assign(face=traded, value=amounts, cost=costs)
    left = pd.Series(face[rows] + traded, listed.index)
    after = held_assets(left[left.abs() > 1e-12 * value], bonds, curve, other_assets + cash)
    dollar_duration = float(owed_values @ owed.times)
    notices = [
        *balance_sheet_notices(owed, held, curve),
        *universe.notices,
        *universe.doubts(traded[buyable]),
    ]
    if (np.abs(wanted - after.values @ moments(after.times, terms)[:, watched]) / value > band + 0.01).any():
        notices.append(warning("lots_too_coarse", "Rounding to lots leaves the band. Give a smaller lot."))
    return Rebalancing(
        date=common_date(liabilities=owed.date, **dates),
        cost=float(costs.sum()),
        turnover=float(np.abs(amounts).sum()),
        cash=cash,
        hedge_ratio_before=held.dollar_duration / dollar_duration,
        hedge_ratio=after.dollar_duration / dollar_duration,
        trades=listed[traded != 0].sort_values("maturity", kind="stable"),
        holdings=after.holdings,
        key_rates=key_rate_gaps(owed, after, curve, terms),
        stresses=stresses(owed, after, curve),
        notices=merged(notices),
    )


def least_cost_trades(
    durations: Floats, gaps: Floats, band: float, costs: tuple[Floats, Floats], limits: tuple[Floats, Floats]
) -> Floats:
    """Net purchases in money, which add `gaps` to within `band`. Each pair is for buying and for selling."""
    buying, selling = costs
    rows = np.vstack([np.r_[1 + buying, selling - 1], np.hstack([durations, -durations])])
    found = minimise(
        (np.r_[buying, selling] + _TIE_BREAK) * 1e4,
        rows,
        row_lower=np.r_[0, gaps - band],
        row_upper=np.r_[0, gaps + band],
        upper=np.concatenate(limits),
        infeasible="No switch between these bonds brings the hedge within the band. Widen band, lower "
        "hedge_ratio, or cover the rest with swaps.",
    )
    legs: Floats = np.where(found.x > 1e-11, found.x, 0)
    return legs[: len(buying)] - legs[len(buying) :]
