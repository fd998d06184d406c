"""What a replicating portfolio may hold, as claims on the same market as the liability."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from fundkeel.bonds import Bonds, Curve, checked_bonds, common_date, rising_terms
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError
from fundkeel.core.notices import Notice, info
from fundkeel.liabilities._universe import offered
from fundkeel.liabilities.surplus._claims import Calls, Claims
from fundkeel.liabilities.surplus._obligations import Obligation

_STRIKES = (0.0, 0.75, 1.0, 1.25)


@dataclass(frozen=True, kw_only=True, eq=False)
class Instruments:
    """A unit is 1 of face. `prices` are those to buy, or the model's where there is no quote."""

    names: pd.Index
    claims: Claims
    prices: Floats
    notices: tuple[Notice, ...]


def instruments(liability: Obligation, curve: Curve, bonds: Bonds | None, maturities: Any) -> Instruments:
    """Bonds or zero-coupon bonds, with whatever else the liability's own risks call for."""
    owed, market, market_curve = liability.claims, liability.market, curve.without_spread()
    notices: list[Notice] = []
    terms = _mean_dates(owed) if maturities is None else rising_terms("maturities", maturities).to_numpy()
    digits = 2 if len(set(terms.round(2))) == len(terms) else 6
    labels = [f"{round(term, digits):.9g}y" for term in terms]
    zeros = np.diag(market_curve.discount(terms))
    if bonds is None:
        names, times, fixed, quotes = [f"Zero {term}" for term in labels], terms, zeros, np.empty(0)
    else:
        if maturities is not None and not owed.indexed.any():
            raise InputError("maturities has no effect with bonds, unless the liabilities are indexed.")
        common_date(bonds=checked_bonds(bonds).date, curve=curve.date)
        universe = offered(bonds, replace(liability.flows, real=False), curve)
        flows = universe.flows.toarray().T / 100
        times = bonds.times[paying := flows.any(axis=1)]
        names, fixed = list(universe.ids), flows[paying] * market_curve.discount(times)[:, None]
        quotes, notices = universe.prices / 100, list(universe.notices)
    indexed = np.zeros_like(fixed)
    if owed.indexed.any():
        names += [f"Index-linked zero {term}" for term in labels]
        times, fixed, indexed = (
            np.append(times, terms),
            block_diag(fixed, 0 * zeros),
            block_diag(indexed, zeros),
        )
        message = "Index-linked zeros are notional. Their face is what they pay if inflation is as assumed."
        notices.append(info("notional_linkers", message))
    calls = None
    if owed.calls:
        strikes = np.array(_STRIKES) * owed.calls.strikes[0] / owed.calls.units[0]
        calls = Calls(
            term=owed.calls.term,
            units=np.append(np.zeros(len(names)), np.ones(len(strikes))),
            strikes=np.append(np.zeros(len(names)), strikes),
        )
        names += [market.growth[0], *(f"Call at {strike:.0%} of the guarantee" for strike in _STRIKES[1:])]
        fixed, indexed = (np.pad(part, ((0, 0), (0, len(strikes)))) for part in (fixed, indexed))
    claims = Claims(times=times, fixed=fixed, indexed=indexed, calls=calls)
    prices = np.append(quotes, claims.values(market)[len(quotes) :])
    return Instruments(names=pd.Index(names), claims=claims, prices=prices, notices=tuple(notices))


def _mean_dates(owed: Claims) -> Floats:
    """For each year with a payment, the mean date of its payments."""
    sizes = np.abs(owed.fixed + owed.indexed)[:, 0]
    totals = np.bincount(owed.years, sizes)
    dates: Floats = np.bincount(owed.years, sizes * owed.times)[totals > 0] / totals[totals > 0]
    return dates
