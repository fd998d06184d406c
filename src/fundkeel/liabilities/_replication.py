"""Replicating portfolios by the three usual methods, each judged by all three on fresh scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.bonds import Bonds, Curve
from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError, listing
from fundkeel.core.memory import check_memory
from fundkeel.core.notices import Notice, info, merged, warning
from fundkeel.core.result import Result
from fundkeel.core.tables import table
from fundkeel.core.units import Unit
from fundkeel.liabilities._funding import balance_sheet_notices
from fundkeel.liabilities._replication_fit import Norm, fit_units
from fundkeel.liabilities._replication_instruments import instruments
from fundkeel.liabilities.surplus._claims import Claims
from fundkeel.liabilities.surplus._inputs import listed
from fundkeel.liabilities.surplus._market import Market, checked_market
from fundkeel.liabilities.surplus._obligations import obligation

METHODS = ("balance-sheet", "aggregate", "annual")

_ERRORS = {method: f"{method.replace('-', '_')}_error" for method in METHODS}
_MOST_INSTRUMENTS = 2000
_VALUE_GAP_WORTH_A_WARNING = 0.02
_OVERFITTED = 3


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Replication(Result):
    """`scores` has a row per method, `holdings` the face of each instrument, and `cash_flows` their mean.

    Errors are root mean squares as a share of `value`, the liabilities' value.
    """

    date: pd.Timestamp | None
    value: float
    paths: int
    scores: pd.DataFrame
    fits: pd.DataFrame
    holdings: pd.DataFrame
    cash_flows: pd.DataFrame
    assumptions: pd.DataFrame

    @property
    def best(self) -> str:
        """The method whose worst error of the three is least."""
        return str(self.scores[list(_ERRORS.values())].max(axis=1).round(9)[::-1].idxmin())

    def tables(self) -> dict[str, pd.DataFrame]:
        scores: dict[str, Unit] = dict.fromkeys(_ERRORS.values(), "fine_percent")
        scores |= {"cost": "money", "value_gap": "percent", "positions": "count"}
        fits: dict[str, Unit] = dict.fromkeys(("fitted_error", "fresh_error"), "fine_percent")
        fits |= {"rank": "count", "condition": "number", "gross_value": "money"}
        note = (
            f"Root mean square errors as a share of the liabilities, on {self.paths:,} scenarios that no fit "
            "used. Balance sheet: the change in value under a year's shocks. Aggregate: all discounted flows "
            "together. Annual: each year's apart. The value gap is on the curve."
        )
        face = "Amounts of face, bought today and held. Each column is a whole portfolio."
        return {
            "methods": table(
                self.scores, "Replicating portfolios on fresh scenarios", units=scores, note=note
            ),
            "holdings": table(self.holdings, "Face to hold, by method", unit="money", note=face),
            "fits": table(self.fits, "Quality of fit", units=fits, note="Each method by its own measure."),
            "cash_flows": table(
                self.cash_flows,
                "Present value of each year's payments",
                units={"year": "integer"},
                unit="money",
                note="On the curve without any spread.",
            ),
            "assumptions": self.assumptions,
        }


def replicate(
    liabilities: Any,
    curve: Curve,
    *,
    bonds: Bonds | None = None,
    maturities: Any = None,
    methods: Sequence[str] = METHODS,
    market: Market | None = None,
    norm: Norm = "l2",
    short_sales: bool = False,
    ridge: float = 0.0,
    paths: int = 1000,
    seed: int = 0,
) -> Replication:
    """Portfolios that behave like `liabilities`, or like a `surplus.Guarantee`, as the `market` moves.

    `balance-sheet` matches today's value and its changes under a year's shocks, `aggregate` the sum of
    the discounted flows on each path, and `annual` each year's. The instruments are the fixed-rate `bonds`,
    or zero-coupon bonds at `maturities` (by default one for each year's payments), with index-linked ones
    for indexed liabilities, and the growth asset and calls on it for a guarantee with a bonus. Paths earn
    no premium and leave out longevity, which no instrument follows. A spread in the curve lowers the value
    that `balance-sheet` matches, but not the payments that the other two must meet.

    >>> from fundkeel.bonds import flat_curve
    >>> replicate({1: 5, 2: 105}, flat_curve(0.03)).holdings["annual"].round(6).to_dict()
    {'Zero 1y': 5.0, 'Zero 2y': 105.0}
    """
    asked = [checks.choice("methods", name, METHODS) for name in (listed("methods", methods))]
    if not asked:
        raise InputError(f"methods is empty. Choose from: {', '.join(METHODS)}.")
    market = checked_market(market)
    owed = replace(obligation(liabilities, curve, market).claims, ageing=None)
    # Payments and instruments must be discounted alike, or a spread would shrink what has to be paid.
    liability = obligation(liabilities, curve.without_spread(), market)
    paid = replace(liability.claims, ageing=None)
    offered = instruments(liability, curve, bonds, maturities)
    held, count = offered.claims, len(offered.names)
    if count > _MOST_INSTRUMENTS:
        raise InputError(f"There are {count:,} instruments. Give {_MOST_INSTRUMENTS:,} at most.")
    span = int(max(owed.years.max(), held.years.max()))
    check_memory(checks.whole("paths", paths, at_least=100), span * (4 * count + 3 * len(market.sources)))
    value, values = float(owed.values(market)[0]), held.values(market)

    shocks = market._shocks(span, paths, seed=seed)
    fitted, wanted = _outcomes(held, held, market, shocks), _outcomes(owed, paid, market, shocks)
    fits = {
        method: fit_units(
            fitted[method],
            wanted[method][:, :, 0],
            None,
            offered.names,
            norm=norm,
            short_sales=short_sales,
            ridge=ridge,
            worth=values / value if method == "balance-sheet" else None,
        )
        for method in METHODS
        if method in asked
    }
    units = pd.DataFrame({method: fit.units for method, fit in fits.items()})
    shocks = market._shocks(span, paths, seed=seed, fresh=True)
    fresh, wanted = _outcomes(held, held, market, shocks), _outcomes(owed, paid, market, shocks)
    errors = {
        column: np.sqrt(((fresh[measure] @ units.to_numpy() - wanted[measure]) ** 2).sum(axis=1).mean(axis=0))
        / value
        for measure, column in _ERRORS.items()
    }
    rows = pd.Index(fits, name="method")
    scores = pd.DataFrame(
        {
            "cost": offered.prices @ units,
            "value_gap": values @ units / value - 1,
            "positions": (units != 0).sum(),
        }
        | errors,
        rows,
    )
    quality = {
        "fitted_error": [np.sqrt(fit.mean_squared_error) / value for fit in fits.values()],
        "fresh_error": [scores.loc[method, _ERRORS[method]] for method in fits],
        "rank": [fit.rank for fit in fits.values()],
        "condition": [fit.condition for fit in fits.values()],
        "gross_value": values @ units.abs(),
    }
    flows = pd.DataFrame(
        _by_year(held, market, span) @ units.to_numpy(), pd.RangeIndex(1, span + 1, name="year"), list(fits)
    )
    flows.insert(0, "Liabilities", _by_year(paid, market, span))
    topics, checked = liability.topics - {"longevity"}, pd.DataFrame(quality, rows)
    return Replication(
        date=liability.flows.date,
        value=value,
        paths=paths,
        scores=scores,
        fits=checked,
        holdings=units[(units != 0).any(axis=1)],
        cash_flows=flows,
        assumptions=market._assumptions(topics),
        notices=merged(
            balance_sheet_notices(liability.flows, None, curve),
            liability.notices,
            offered.notices,
            market._notices_on(topics),
            _value_gaps(scores["value_gap"], float(paid.values(market)[0]) / value),
            _doubts(checked, [method for method, fit in fits.items() if fit.notices], short_sales),
        ),
    )


def _outcomes(valued: Claims, paid: Claims, market: Market, shocks: Floats) -> dict[str, Floats]:
    """What each method looks at, by (scenario, year, claim)."""
    flows = paid.discounted(market, shocks)
    changes = valued.revalued(market, shocks[0]) - valued.values(market)
    return {"balance-sheet": changes[:, None], "aggregate": flows.sum(axis=1, keepdims=True), "annual": flows}


def _by_year(claims: Claims, market: Market, span: int) -> Floats:
    """Present values by (year, claim)."""
    found = np.zeros((span, claims.fixed.shape[1]))
    np.add.at(found, claims.years - 1, claims.fixed + claims.indexed)
    if claims.calls:
        found[claims.calls.term - 1] += claims.values(market) - found.sum(axis=0)
    return found


def _value_gaps(gaps: pd.Series, lift: float) -> list[Notice]:
    """`lift` is the liabilities' value without the curve's spread over their value with it."""
    found = []
    if abs(lift - 1) > 1e-9:
        message = (
            f"No instrument earns the spread, so the payments cost {lift:.1%} of the liabilities' value. "
            "The balance-sheet method matches that value, and the other two match the payments."
        )
        found.append(info("spread_not_earned", message))
    for method, value_gap in gaps.items():
        gap = value_gap if method == "balance-sheet" else (1 + value_gap) / lift - 1
        if abs(gap) > _VALUE_GAP_WORTH_A_WARNING:
            message = (
                f"The {method} portfolio is worth {abs(gap):.1%} {'more' if gap > 0 else 'less'} than the "
                "payments. Offer instruments that pay in every year in which the liabilities do."
            )
            found.append(warning("replication_value_gap", message))
    return found


def _doubts(fits: pd.DataFrame, not_unique: list[str], short_sales: bool) -> list[Notice]:
    found = []
    if not_unique:
        message = (
            f"Under {listing(not_unique)}, the scenarios barely tell the instruments apart, so quite "
            "different holdings fit as well. Trust the errors more than the holdings, or give a ridge."
        )
        # Only short sales let such holdings grow large and offset each other.
        found.append((warning if short_sales else info)("replication_not_unique", message))
    for method, fit in fits.iterrows():
        if fit["fresh_error"] > max(_OVERFITTED * fit["fitted_error"], 1e-3):
            message = (
                f"The {method} error is {fit['fresh_error']:.2%} on fresh scenarios, against "
                f"{fit['fitted_error']:.2%} on those fitted. Give more paths or a ridge."
            )
            found.append(warning("replication_overfitted", message))
    return found
