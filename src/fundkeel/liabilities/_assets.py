"""What a fund owns, as present values by term: from its holdings, or from a value and a duration."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from fundkeel.bonds import Bonds, Curve, checked_bonds, common_date, level_rates
from fundkeel.core import checks
from fundkeel.core.arrays import Floats, Ints
from fundkeel.core.errors import InputError, listing, suggestion
from fundkeel.core.notices import Notice, info, warning
from fundkeel.core.tables import TOTAL, table
from fundkeel.liabilities._flows import LARGEST_AMOUNT

# A typical price this far from the curve's means another date, currency or unit, not a credit spread.
_FAR_FROM_CURVE = 0.15


@dataclass(frozen=True, kw_only=True, eq=False)
class Assets:
    """`values` at `times` add up to the market value, and whatever ignores rates sits at time 0.

    `linked` is the part of `values` that follows inflation. `amounts` are the flows themselves, known only
    from holdings. `has_duration` is false if nothing is known of the response to rates.
    """

    times: Floats
    values: Floats
    linked: Floats
    amounts: Floats | None = None
    holdings: pd.DataFrame | None = None
    has_duration: bool = True
    notices: tuple[Notice, ...] = ()

    @property
    def value(self) -> float:
        return float(self.values.sum())

    @property
    def dollar_duration(self) -> float:
        return float(self.values @ self.times)


def described_assets(
    curve: Curve,
    *,
    holdings: Any = None,
    bonds: Bonds | None = None,
    assets: float | None = None,
    asset_duration: float | None = None,
    other_assets: float = 0.0,
) -> Assets | None:
    """The assets in whichever way they were given, or None if they were not."""
    other_assets = checks.number("other_assets", other_assets, at_least=0, at_most=LARGEST_AMOUNT)
    if holdings is not None:
        if assets is not None or asset_duration is not None:
            raise InputError("Give holdings or assets, not both. Use other_assets for what is not a bond.")
        if bonds is None:
            raise InputError("holdings needs bonds, the list of their terms and prices.")
        return held_assets(holdings, bonds, curve, other_assets)
    if other_assets:
        raise InputError("other_assets goes with holdings. Without them, give the whole fund as assets.")
    if assets is None:
        if asset_duration is not None:
            raise InputError("asset_duration needs assets, their value.")
        return None
    value = np.array([checks.number("assets", assets, at_least=0, at_most=LARGEST_AMOUNT)])
    if asset_duration is None:
        notice = warning(
            "asset_duration_unknown",
            "There is no hedge ratio, and the stresses hold the assets still. Give asset_duration or "
            "holdings.",
        )
        return Assets(
            times=np.zeros(1), values=value, linked=np.zeros(1), has_duration=False, notices=(notice,)
        )
    years = checks.number("asset_duration", asset_duration, at_least=0, at_most=100)
    notice = info(
        "assets_as_one_payment",
        f"The assets are stressed as one fixed payment {years:g} years away, so their response to twists and "
        "inflation is rough. Give holdings for exact figures.",
    )
    return Assets(times=np.array([years]), values=value, linked=np.zeros(1), notices=(notice,))


@dataclass(frozen=True, kw_only=True, eq=False)
class UnitValues:
    """100 of face of each bond, in today's money. A row of `values` adds up to its price, by bond date.

    A floater's rows are empty, and `on_curve` is NaN for all but fixed bonds.
    """

    prices: Floats
    on_curve: Floats
    values: sparse.csr_array
    amounts: sparse.csr_array


def unit_values(bonds: Bonds, rows: Ints, curve: Curve) -> UnitValues:
    """At the dirty price to sell. Each bond keeps the spread over the curve that its price implies."""
    terms, flows = bonds.terms.iloc[rows], bonds.flows[rows]
    kind, ratio = terms["kind"].to_numpy(), terms["index_ratio"].to_numpy()
    prices = (terms["sell"].fillna(terms["buy"]) + terms["accrued"]).to_numpy()
    if np.isnan(ratio).any():
        raise InputError(
            f"The index-linked bonds {listing(terms.index[np.isnan(ratio)], most=4)} have no index ratio. "
            "Give their base CPI (tips_terms) and cpi, or an index_ratio column in the bond list."
        )
    if (lacking := np.isnan(prices) & (kind != "fixed")).any():
        raise InputError(
            f"The holdings {listing(terms.index[lacking], most=4)} have no price, and a floater or an "
            "index-linked bond cannot be valued on this curve. Add their prices to the bond list."
        )
    counts, times = np.diff(flows.indptr).astype(np.int64), bonds.times[flows.indices]
    discounted = flows.data * curve.without_spread().discount(bonds.times)[flows.indices]
    on_curve = np.add.reduceat(discounted, flows.indptr[:-1])
    prices = np.where(np.isnan(prices), on_curve, prices)
    discounted *= np.exp(-np.repeat(level_rates(discounted, times, counts, prices), counts) * times)
    scale = np.repeat(np.where(kind == "floating", 0, ratio), counts)
    return UnitValues(
        prices=prices * ratio,
        on_curve=np.where(kind == "fixed", on_curve, np.nan),
        values=sparse.csr_array((scale * discounted, flows.indices, flows.indptr), shape=flows.shape),
        amounts=sparse.csr_array((scale * flows.data, flows.indices, flows.indptr), shape=flows.shape),
    )


def held_assets(holdings: Any, bonds: Bonds, curve: Curve, other_assets: float = 0.0) -> Assets:
    common_date(bonds=checked_bonds(bonds).date, curve=curve.date)
    face, notices = held_face(holdings, bonds)
    rows = np.flatnonzero(face)
    terms, unit, units = bonds.terms.iloc[rows], unit_values(bonds, rows, curve), face[rows] / 100
    fixed, floats = (terms["kind"] == "fixed").to_numpy(), (terms["kind"] == "floating").to_numpy()
    listed = {
        "face": face[rows],
        "market_value": units * unit.prices,
        "curve_value": units * unit.on_curve,
        "duration": unit.values @ bonds.times / unit.prices,
    }
    if (unpriced := terms["sell"].isna() & terms["buy"].isna()).any():
        message = f"Valued on the curve for lack of a price: {listing(terms.index[unpriced], most=4)}."
        notices += (warning("holdings_unpriced", message),)
    if floats.any():
        message = f"Floaters count at their price, with no duration: {listing(terms.index[floats], most=4)}."
        notices += (info("floaters_as_cash", message),)
    doubts = (notice for notice in bonds.notices if notice.code != "bonds_matured")
    return Assets(
        times=np.r_[0.0, bonds.times],
        values=np.r_[other_assets + units[floats] @ unit.prices[floats], units @ unit.values],
        linked=np.r_[0.0, np.where(fixed, 0, units) @ unit.values],
        amounts=np.r_[0.0, units @ unit.amounts],
        holdings=pd.DataFrame(listed, terms.index),
        notices=(*notices, *doubts, *price_doubts(unit.prices[fixed], unit.on_curve[fixed])),
    )


def held_face(holdings: Any, bonds: Bonds) -> tuple[Floats, tuple[Notice, ...]]:
    """The face held of each bond on the list. Several lines for one bond are added up."""
    if isinstance(holdings, pd.DataFrame) and "face" in holdings:
        holdings = holdings["face"]
    if not isinstance(holdings, Mapping | pd.Series) or not len(holdings):
        raise InputError("holdings must be a Series of face amounts by bond id.")
    given = pd.Series(holdings)
    face = pd.Series(checks.floats("holdings", given), given.index)
    if (wrong := ~(face.abs() <= LARGEST_AMOUNT)).any():
        raise InputError(
            f"holdings has no usable face for {listing(face.index[wrong], most=4)}. Give a number."
        )
    face = face.groupby(level=0, sort=False, dropna=False).sum()
    notices = []
    if (repaid := face.index.isin(bonds.matured)).any():
        message = f"These holdings have matured and count for nothing: {listing(face.index[repaid], most=4)}."
        notices.append(warning("holdings_matured", f"{message} Put their proceeds in other_assets."))
        face = face[~repaid]
    if len(unknown := face.index.difference(bonds.terms.index, sort=False)):
        raise InputError(
            f"holdings names {listing(unknown, most=4)}, which the bond list lacks. Add them to it, or count "
            f"their value in other_assets. {suggestion(unknown[0], bonds.terms.index[:2000])}"
        )
    if not face.any():
        raise InputError("holdings has no face of any bond that is still running. Give assets instead.")
    if (face < 0).any():
        notices.append(
            warning("holdings_short", f"Taken as sold short: {listing(face.index[face < 0], most=4)}.")
        )
    return face.reindex(bonds.terms.index, fill_value=0.0).to_numpy(), tuple(notices)


def price_doubts(prices: Floats, on_curve: Floats) -> tuple[Notice, ...]:
    if not len(prices) or (gap := float(np.median(np.abs(prices / on_curve - 1)))) < _FAR_FROM_CURVE:
        return ()
    message = (
        f"A typical bond's price is {gap:.0%} from its value on the curve. Check that both are for this date "
        "and currency, that prices are per 100, and that no rate is in the wrong unit."
    )
    return (warning("prices_far_from_curve", message),)


def holdings_table(holdings: pd.DataFrame) -> pd.DataFrame:
    frame = with_total(holdings, ["face", "market_value"])
    if total := holdings["market_value"].sum():
        frame.loc[TOTAL, "duration"] = holdings["market_value"] @ holdings["duration"] / total
    frame.loc[TOTAL, "curve_value"] = holdings["curve_value"].sum(skipna=False)
    units: Any = dict.fromkeys(frame, "money") | {"duration": "years"}
    note = "Market value is at the price to sell, with accrued interest. It is what the funding ratio uses."
    return table(frame, "Holdings", units=units, note=note)


def with_total(frame: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """The table with a last row that sums these columns and leaves the others blank."""
    total = pd.DataFrame({name: [frame[name].sum() if name in columns else ""] for name in frame}, [TOTAL])
    return pd.concat([frame.set_axis(frame.index.astype(object)), total]).rename_axis(frame.index.name)
