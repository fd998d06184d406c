"""Swaps or futures laid over the assets to close the gap in duration, and the collateral that they call."""

from dataclasses import dataclass, replace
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
    swap,
)
from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError, suggestion
from fundkeel.core.notices import Notice, merged, warning
from fundkeel.core.result import Result
from fundkeel.core.tables import summary_table, table
from fundkeel.liabilities._assets import Assets, described_assets, held_assets, with_total
from fundkeel.liabilities._durations import Target, target_ratio
from fundkeel.liabilities._flows import LARGEST_AMOUNT, as_liabilities
from fundkeel.liabilities._funding import balance_sheet_notices
from fundkeel.liabilities._stresses import key_rate_gaps, key_rate_table, stress_table, stresses

_MOVES_BP = (-300, -200, -100, -50, 50, 100, 200, 300)
_FURTHEST_MOVE = 0.2
_THIN_COLLATERAL = 0.025


@dataclass(frozen=True)
class Future:
    """A bond future, by its cheapest bond to deliver. `contract_size` is the face that one contract covers.

    >>> Future("912810QD3", conversion_factor=0.85).contract_size
    100000.0
    """

    deliverable: Any
    conversion_factor: float
    contract_size: float = 100_000.0


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Overlay(Result):
    """What `overlay` returns. A positive notional receives the fixed rate, or is long the future.

    `exhausting_move` is the smallest parallel move in rates whose loss takes all the collateral. It is
    None without collateral, or if no move of up to 20 points does.
    """

    date: pd.Timestamp | None
    funding_ratio: float
    hedge_ratio_before: float
    hedge_ratio: float
    notional: float
    collateral: float | None
    exhausting_move: float | None
    positions: pd.DataFrame
    collateral_calls: pd.DataFrame
    key_rates: pd.DataFrame
    stresses: pd.DataFrame

    def tables(self) -> dict[str, pd.DataFrame]:
        rows: dict[str, Any] = {
            "Net notional": (self.notional, "money"),
            "Funding ratio": (self.funding_ratio, "percent"),
            "Hedge ratio before": (self.hedge_ratio_before, "percent"),
            "Hedge ratio after": (self.hedge_ratio, "percent"),
        }
        if self.collateral is not None:
            rows["Collateral"] = (self.collateral, "money")
            rows["Move in rates that exhausts it"] = (self.exhausting_move, "percent")
        units: Any = dict.fromkeys(("notional", "pv01", *self.collateral_calls), "money")
        units |= {"fixed_rate": "fine_percent", "contracts": "count", "duration_per_unit": "years"}
        positions = with_total(self.positions, ["notional", "pv01"])
        sides = "A positive notional receives the fixed rate, or buys the future."
        return {
            "summary": summary_table("Overlay", rows),
            "positions": table(positions, "Positions to open", units=units, note=sides),
            "collateral_calls": table(
                self.collateral_calls,
                "Collateral calls",
                units=units | {"move_bp": "integer"},
                note="Instant parallel moves, revalued in full. The collateral itself is taken to be cash.",
            ),
            "key_rates": key_rate_table(self.key_rates),
            "stresses": stress_table(self.stresses, "Stresses with the overlay"),
        }


def overlay(
    liabilities: Any,
    curve: Curve,
    *,
    assets: float | None = None,
    asset_duration: float | None = None,
    holdings: Any = None,
    bonds: Bonds | None = None,
    other_assets: float = 0.0,
    hedge_ratio: Target = 1.0,
    tenors: Any = None,
    future: Future | None = None,
    keys: Any = None,
    collateral: float | None = None,
) -> Overlay:
    """Size new par swaps, or a `future`, to reach a hedge ratio h: N = (h DD_L - DD_A) / D.

    DD is value times duration, and D is that of one unit of the swap or future. h = 1 holds the surplus
    still, and `"funding-ratio"` (h = A / L) holds that ratio still. `tenors` are the swaps' years, 30 by
    default; several share the total so as to leave the least squared gaps at `keys`. Those are by default
    2, 5, 10, 20, 30 and each tenor. Swaps pay twice a year. A future has its deliverable's dollar duration
    over the conversion factor, in whole contracts. The assets are given as for `funding`.

    >>> from fundkeel.bonds import flat_curve
    >>> round(overlay({20: 100}, flat_curve(0.0), assets=100, asset_duration=5, tenors=[30]).notional, 6)
    50.0
    """
    dates = {"curve": checked_curve(curve).date, "bonds": getattr(bonds, "date", None)}
    owed, years = (
        as_liabilities(liabilities, **dates),
        rising_terms("tenors", [30] if tenors is None else tenors),
    )
    terms = rising_terms("keys", years.union(KEYS) if keys is None else keys)
    held = described_assets(
        curve, holdings=holdings, bonds=bonds, assets=assets, asset_duration=asset_duration,
        other_assets=other_assets,
    )  # fmt: skip
    if held is None or not held.has_duration:
        raise InputError("An overlay needs the assets under it. Give holdings, or assets and asset_duration.")
    if future is not None and tenors is not None:
        raise InputError("Give tenors for swaps or a future, not both.")
    if collateral is not None:
        collateral = checks.number("collateral", collateral, above=0, at_most=LARGEST_AMOUNT)
    market, values = curve.without_spread(), owed.present_values(curve)
    owed_dollars, funding_ratio = values @ moments(owed.times, terms)[:, 3:], held.value / float(values.sum())
    wanted = target_ratio(hedge_ratio, funding_ratio) * owed_dollars
    wanted -= held.values @ moments(held.times, terms)[:, 3:]
    if future is None:
        positions, added = _swaps(market, years, terms, wanted)
    else:
        positions, added = _futures(market, future, bonds, float(wanted.sum()))

    both = Assets(
        times=np.r_[held.times, added.times],
        values=np.r_[held.values, added.values],
        linked=np.r_[held.linked, added.linked],
    )
    moves = pd.Index(_MOVES_BP, name="move_bp")
    calls = pd.DataFrame({"overlay_value": _gains(added, moves.to_numpy() / 1e4)}, moves)
    calls["call"] = np.maximum(-calls["overlay_value"], 0)
    if collateral is not None:
        calls["collateral_left"] = collateral - calls["call"]
    result = Overlay(
        date=common_date(liabilities=owed.date, **dates),
        funding_ratio=funding_ratio,
        hedge_ratio_before=held.dollar_duration / float(owed_dollars.sum()),
        hedge_ratio=both.dollar_duration / float(owed_dollars.sum()),
        notional=float(positions["notional"].sum()),
        collateral=collateral,
        exhausting_move=None if collateral is None else _exhausting_move(added, collateral),
        positions=positions,
        collateral_calls=calls,
        key_rates=key_rate_gaps(owed, both, curve, terms),
        stresses=stresses(owed, both, curve),
    )
    notices = merged(balance_sheet_notices(owed, held, curve), added.notices, _notices(result, held))
    return replace(result, notices=notices)


def _swaps(curve: Curve, tenors: pd.Index, keys: pd.Index, wanted: Floats) -> tuple[pd.DataFrame, Assets]:
    swaps = [swap(curve, years) for years in tenors]
    values = [each.amounts * curve.discount(each.times) for each in swaps]
    system = np.column_stack(
        [value @ moments(each.times, keys)[:, 3:] for each, value in zip(swaps, values, strict=True)]
    )
    if np.linalg.cond(system) > 1e3 or len(tenors) > len(keys):
        raise InputError("These keys cannot tell the tenors apart. Give fewer tenors, or a key at each one.")
    # Least squares, with the total held exactly by a Lagrange multiplier.
    totals = system.sum(axis=0)
    bordered = np.block([[system.T @ system, totals[:, None]], [totals, 0]])
    notionals = np.linalg.solve(bordered, np.r_[system.T @ wanted, wanted.sum()])[:-1]
    listed = {
        "fixed_rate": [each.fixed_rate for each in swaps],
        "duration_per_unit": totals,
        "notional": notionals,
        "pv01": notionals * totals / 1e4,
    }
    names = pd.Index([f"{years:g}-year swap" for years in tenors], name="position")
    scaled = np.concatenate([notional * value for notional, value in zip(notionals, values, strict=True)])
    times = np.concatenate([each.times for each in swaps])
    return pd.DataFrame(listed, names), Assets(times=times, values=scaled, linked=np.zeros(len(times)))


def _futures(curve: Curve, future: Future, bonds: Bonds | None, wanted: float) -> tuple[pd.DataFrame, Assets]:
    if not isinstance(future, Future) or bonds is None:
        raise InputError("future must be a Future, and needs bonds, a list that holds its deliverable.")
    factor = checks.number("conversion_factor", future.conversion_factor, at_least=0.05, at_most=3)
    size = checks.number("contract_size", future.contract_size, above=0, at_most=LARGEST_AMOUNT)
    terms = checked_bonds(bonds).terms
    if future.deliverable not in (fixed := terms.index[terms["kind"] == "fixed"]):
        remedy = suggestion(future.deliverable, fixed[:2000])
        raise InputError(
            f"deliverable '{future.deliverable}' is not a running fixed bond on the list. {remedy}"
        )
    one = held_assets({future.deliverable: size / factor}, bonds, curve)
    contracts = round(wanted / one.dollar_duration)
    listed = {
        "contracts": contracts,
        "duration_per_unit": one.dollar_duration / size,
        "notional": contracts * size,
        "pv01": contracts * one.dollar_duration / 1e4,
    }
    # The bond is bought with borrowed money, so the position starts with no value.
    values = contracts * np.r_[-one.value, one.values[1:]]
    notices = one.notices
    if wanted and abs(contracts * one.dollar_duration / wanted - 1) > 0.1:
        message = f"The hedge needs {wanted / one.dollar_duration:.2f} contracts, so whole ones fit it badly."
        notices += (
            warning("lots_too_coarse", f"{message} Check that contract_size is in the liabilities' unit."),
        )
    names = pd.Index([f"Future on {future.deliverable}"], name="position")
    return pd.DataFrame(listed, names), Assets(
        times=one.times, values=values, linked=one.linked, notices=notices
    )


def _gains(added: Assets, moves: Floats) -> Floats:
    live = added.values != 0
    gains: Floats = np.expm1(-np.outer(moves, added.times[live])) @ added.values[live]
    return gains


def _exhausting_move(added: Assets, collateral: float) -> float | None:
    """Search outward both ways on a grid, and then halve the step in which the collateral first runs out."""
    steps = np.outer(np.linspace(0, _FURTHEST_MOVE, 201), [1, -1]).ravel()
    short = np.flatnonzero(_gains(added, steps) < -collateral)
    if not len(short):
        return None
    safe, broken = steps[short[0] - 2], steps[short[0]]
    for _ in range(45):
        middle = (safe + broken) / 2
        safe, broken = (
            (safe, middle) if _gains(added, np.array([middle]))[0] < -collateral else (middle, broken)
        )
    return float(broken)


def _notices(result: Overlay, held: Assets) -> list[Notice]:
    found = []
    if result.exhausting_move is not None and abs(result.exhausting_move) < _THIN_COLLATERAL:
        message = f"A move of {1e4 * result.exhausting_move:+,.0f} bp in rates would exhaust the collateral."
        found.append(warning("collateral_thin", f"{message} Hold more, or hedge less."))
    if (result.collateral or 0) > held.value:
        found.append(
            warning("collateral_above_assets", "The collateral is more than all the assets. Check it.")
        )
    return found
