"""The bonds that a hedge may buy, and the limits on each."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from fundkeel.bonds import Bonds, Curve, checked_bonds, level_rates
from fundkeel.core import checks
from fundkeel.core.arrays import Floats, Ints
from fundkeel.core.errors import InputError, listing
from fundkeel.core.notices import Notice, info, warning
from fundkeel.core.tables import table
from fundkeel.liabilities._assets import with_total
from fundkeel.liabilities._flows import LARGEST_AMOUNT, Liabilities

# Far outside any market's yields, so the price or the coupon is mistyped or in another unit.
_CREDIBLE_YIELDS = (-0.1, 0.5)
_YIELD_WORTH_A_WARNING = 0.03


@dataclass(frozen=True, kw_only=True, eq=False)
class Universe:
    """`flows` and `prices` are per 100 of face and in today's money. `rows` are places in `bonds`."""

    bonds: Bonds
    rows: Ints
    flows: sparse.csr_array
    prices: Floats
    linked: bool
    notices: tuple[Notice, ...]

    @property
    def ids(self) -> pd.Index:
        return self.bonds.terms.index[self.rows]

    def most_face(self, max_face: Any, lot: float | None) -> Floats:
        """The tighter of the list's own limit and the caller's, in whole lots."""
        limits: Floats = self.bonds.terms["max_face"].to_numpy()
        if np.ndim(max_face) or isinstance(max_face, dict):
            given = checks.by_label("max_face", max_face, self.bonds.terms.index, absent=LARGEST_AMOUNT)
            checks.number("max_face", float(given.min()), at_least=0)
            limits = np.minimum(limits, np.where(given < LARGEST_AMOUNT, given, np.inf))
        elif max_face is not None:
            limits = np.minimum(limits, checks.number("max_face", max_face, above=0))
        return limits[self.rows] if lot is None else np.floor(limits[self.rows] / lot + 1e-9) * lot

    def buy_list(self, face: Floats) -> pd.DataFrame:
        bought = np.flatnonzero(face)
        bought = bought[np.argsort(self.years[bought], kind="stable")]
        terms, rows = self.bonds.terms, self.rows[bought]
        listed = {name: terms[name].to_numpy()[rows] for name in ("maturity", "coupon", "accrued", "buy")}
        ratio, quoted = np.nan_to_num(terms["index_ratio"].to_numpy()[rows], nan=1.0), listed.pop("buy")
        listed |= {
            "face": face[bought],
            "price": np.where(np.isnan(quoted), self.prices[bought] - listed["accrued"], quoted),
        }
        listed["accrued"] = listed.pop("accrued")
        listed |= {"index_ratio": ratio} if self.linked else {}
        return pd.DataFrame({**listed, "cost": face[bought] * self.prices[bought] / 100}, terms.index[rows])

    def doubts(self, face: Floats) -> tuple[Notice, ...]:
        """An optimiser runs to a mistyped price, so a purchase that yields far above its peers is named."""
        yields, order = self.yields, np.argsort(self.years)
        neighbours = np.lib.stride_tricks.sliding_window_view(np.pad(yields[order], 4, mode="reflect"), 9)
        # A gap in yield matters by what it is worth, so short bonds are allowed a wider one.
        excess = (yields - np.median(neighbours, axis=1)[np.argsort(order)]) * np.minimum(self.years, 1)
        lowest, highest = _CREDIBLE_YIELDS
        odd = (face > 0) & ((excess > _YIELD_WORTH_A_WARNING) | (yields < lowest) | (yields > highest))
        if not odd.any():
            return ()
        message = (
            f"The yields of these purchases are far from the usual: {listing(self.ids[odd], most=4)}. Their "
            "payments are counted as certain, so check their prices, coupons and credit."
        )
        return (warning("yield_outlier", message),)

    @cached_property
    def yields(self) -> Floats:
        """Continuously compounded, at the price to buy."""
        counts, times = np.diff(self.flows.indptr).astype(np.int64), self.bonds.times[self.flows.indices]
        return level_rates(self.flows.data, times, counts, self.prices)

    @cached_property
    def years(self) -> Floats:
        """The time to each bond's last flow."""
        return self.bonds.times[self.flows.indices[self.flows.indptr[1:] - 1]]


def offered(bonds: Bonds, owed: Liabilities, curve: Curve | None = None) -> Universe:
    """Priced bonds of the liabilities' own kind. With a `curve`, a list with no prices is bought at value."""
    terms = checked_bonds(bonds).terms
    wanted, other = ("index-linked", "fixed") if owed.real else ("fixed", "index-linked")
    kind, ratio = terms["kind"].to_numpy(), terms["index_ratio"].to_numpy()
    prices = terms["buy"].to_numpy() + terms["accrued"].to_numpy()
    notices = list(bonds.notices)
    if curve is not None and not owed.real and terms[["buy", "sell"]].isna().all(axis=None):
        prices = bonds.values(curve.without_spread())["value"].to_numpy()
        notices.append(
            warning("bonds_priced_on_curve", "No bond has a price, so each costs its curve value.")
        )

    suits = kind == wanted
    sort = "real" if owed.real else "nominal"
    left_out = [
        ("bonds_floating", kind == "floating", "as floaters, whose coupons are unknown"),
        ("bonds_other_kind", kind == other, f"as {other} bonds, since the liabilities are {sort}"),
        ("bonds_unpriced", suits & np.isnan(prices), "for a zero or missing price to buy"),
    ]
    if not np.isnan(ratio[suits]).all():
        left_out.append(("bonds_unindexed", suits & np.isnan(ratio), "for lack of a base CPI"))
    elif suits.any():
        message = (
            "No index ratio is known, so each face shown includes inflation to date: divide it by the bond's "
            "index ratio before trading, or give tips_terms and cpi. The cost is not affected."
        )
        notices.append(warning("index_ratio_unknown", message))
    for code, dropped, reason in left_out:
        if dropped.any():
            names = listing(terms.index[dropped], most=3)
            notices.append(info(code, f"Left out {reason} ({dropped.sum():,}): {names}."))
    rows = np.flatnonzero(~np.any([dropped for _, dropped, _ in left_out], axis=0))
    if not len(rows):
        only_linked = not owed.real and not suits.any() and (kind == other).any()
        remedy = " If the amounts are in today's money, give real." if only_linked else ""
        raise InputError(f"The bond list has no {wanted} bond with a price to buy. Add some.{remedy}")

    ratio = np.nan_to_num(ratio[rows], nan=1.0)
    if not 5 < (typical := np.median(prices[rows])) < 500:
        raise InputError(f"A typical price in the bond list is {typical:,.4g}. Give prices per 100 of face.")
    flows = bonds.flows[rows]
    flows.data *= np.repeat(ratio, np.diff(flows.indptr))
    prices = prices[rows] * ratio
    return Universe(
        bonds=bonds, rows=rows, flows=flows, prices=prices, linked=owed.real, notices=tuple(notices)
    )


def checked_lot(lot: Any, size: float) -> float | None:
    """`size` is about how much face the whole hedge needs."""
    if lot is None:
        return None
    found = checks.number("lot", lot, above=0)
    if found > size:
        raise InputError(
            f"One lot of {found:,.10g} is more than all the liabilities. Give both in the same unit."
        )
    return found


def checked_weight(max_weight: Any) -> float | None:
    return None if max_weight is None else checks.rate("max_weight", max_weight, at_least=1e-4, at_most=1)


def buy_list_table(holdings: pd.DataFrame) -> pd.DataFrame:
    units: Any = dict.fromkeys(holdings, "price") | {"maturity": "years", "coupon": "fine_percent"}
    units |= {"face": "cents", "cost": "cents"}
    note = "Price is clean, per 100 of face. Cost is face x (price + accrued) / 100, times any index ratio."
    return table(with_total(holdings, ["face", "cost"]), "Bonds to buy", units=units, note=note)
