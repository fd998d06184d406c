"""The balance sheet: what the liabilities are worth, how far they are covered, and what would move that."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.bonds import KEYS, Bonds, Curve, checked_curve, common_date, rising_terms
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError
from fundkeel.core.notices import Notice, info, merged, warning
from fundkeel.core.result import Result
from fundkeel.core.tables import summary_table, table
from fundkeel.liabilities._assets import Assets, described_assets, holdings_table, with_total
from fundkeel.liabilities._flows import Liabilities, as_liabilities, by_year
from fundkeel.liabilities._stresses import key_rate_gaps, key_rate_table, stress_table, stresses

_EXTRAPOLATED_WORTH_A_NOTE, _EXTRAPOLATED_WORTH_A_WARNING = 0.005, 0.1
_PLAUSIBLE_FUNDING = (0.02, 50)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Funding(Result):
    """What `funding` returns. `value`, `duration` and `convexity` are the liabilities'.

    The figures that need assets, or their duration, are None without them.
    """

    date: pd.Timestamp | None
    curve: Curve
    value: float
    duration: float
    convexity: float
    extrapolated_share: float
    assets: float | None
    asset_duration: float | None
    surplus: float | None
    funding_gap: float | None
    funding_ratio: float | None
    hedge_ratio: float | None
    key_rates: pd.DataFrame
    stresses: pd.DataFrame
    cash_flows: pd.DataFrame
    holdings: pd.DataFrame | None

    @property
    def key_rate_durations(self) -> pd.Series:
        """The liabilities' duration by key, in rising order. They add up to `duration`."""
        return self.key_rates["liability_duration"]

    @property
    def pv01(self) -> float:
        """The rise in the liabilities when rates fall by one basis point."""
        return self.value * self.duration / 1e4

    def tables(self) -> dict[str, pd.DataFrame]:
        rows: dict[str, Any] = {
            "Liabilities": (self.value, "money"),
            "Assets": (self.assets, "money"),
            "Surplus": (self.surplus, "money"),
            "Funding gap": (self.funding_gap if (self.funding_gap or 0) > 0 else None, "money"),
            "Funding ratio": (self.funding_ratio, "percent"),
            "Liability duration, years": (self.duration, "years"),
            "Asset duration, years": (self.asset_duration, "years"),
            "Hedge ratio": (self.hedge_ratio, "percent"),
            "Liability PV01": (self.pv01, "money"),
            "Liability convexity": (self.convexity, "number"),
        }
        known = {label: row for label, row in rows.items() if row[0] is not None}
        note = f"Discounted on {self.curve.basis}. Durations are Fisher-Weil."
        found = {
            "summary": summary_table("Balance sheet", known, note=note),
            "key_rates": key_rate_table(self.key_rates),
            "stresses": stress_table(self.stresses),
            "cash_flows": cash_flow_table(self.cash_flows),
            **self.curve.tables(),
        }
        return found if self.holdings is None else found | {"holdings": holdings_table(self.holdings)}


def funding(
    liabilities: Any,
    curve: Curve,
    *,
    date: Any = None,
    keys: Any = KEYS,
    assets: float | None = None,
    asset_duration: float | None = None,
    holdings: Any = None,
    bonds: Bonds | None = None,
    other_assets: float = 0.0,
) -> Funding:
    """Value the liabilities, L = sum CF d(t), set the assets A against them, and stress both.

    Duration is sum CF d(t) t / L. The funding ratio is A / L, and the hedge ratio is the assets' value
    times duration over the liabilities'. `liabilities` is a Series of amounts by date, or comes from
    `cash_flows` or `members`. The assets are a value and a duration, or `holdings` (face by bond id) of
    `bonds`, at market prices, with any `other_assets` that do not move with rates.

    >>> from fundkeel.bonds import flat_curve
    >>> result = funding({10: 100}, flat_curve(0.0), assets=90, asset_duration=5)
    >>> result.funding_ratio, result.hedge_ratio
    (0.9, 0.45)
    """
    if bonds is not None and holdings is None:
        raise InputError("bonds needs holdings, the face held of each.")
    dates = {"date": date, "curve": checked_curve(curve).date, "bonds": getattr(bonds, "date", None)}
    owed = as_liabilities(liabilities, **dates)
    held = described_assets(
        curve, holdings=holdings, bonds=bonds, assets=assets, asset_duration=asset_duration,
        other_assets=other_assets,
    )  # fmt: skip
    values = owed.present_values(curve)
    value, dollar_duration = float(values.sum()), float(values @ owed.times)
    itemised = held if holdings is not None else None
    sensitive = held is not None and held.has_duration
    return Funding(
        date=common_date(liabilities=owed.date, **dates),
        curve=curve,
        value=value,
        duration=dollar_duration / value,
        convexity=float(values @ owed.times**2) / value,
        extrapolated_share=_extrapolated_share(owed, curve),
        assets=held.value if held else None,
        asset_duration=held.dollar_duration / held.value if held and sensitive and held.value else None,
        surplus=held.value - value if held else None,
        funding_gap=value - held.value if held else None,
        funding_ratio=held.value / value if held else None,
        hedge_ratio=held.dollar_duration / dollar_duration
        if held and sensitive and dollar_duration
        else None,
        key_rates=key_rate_gaps(owed, itemised, curve, rising_terms("keys", keys)),
        stresses=stresses(owed, held, curve),
        cash_flows=yearly_flows(owed, itemised),
        holdings=held.holdings if held else None,
        notices=merged(balance_sheet_notices(owed, held, curve), _untested(owed)),
    )


def balance_sheet_notices(owed: Liabilities, held: Assets | None, curve: Curve) -> tuple[Notice, ...]:
    """What the inputs have to say, and the doubts that come from setting them side by side."""
    found = [*owed.notices, *curve.notices, *(held.notices if held else ())]
    if (share := _extrapolated_share(owed, curve)) >= _EXTRAPOLATED_WORTH_A_NOTE:
        level = warning if share >= _EXTRAPOLATED_WORTH_A_WARNING else info
        message = (
            f"{share:.1%} of the liabilities' value lies beyond the curve's last point, at "
            f"{curve.last_liquid:g} years. It is discounted on {curve.extrapolation}."
        )
        found.append(level("curve_extrapolated", message))
    ratio = held.value / owed.present_values(curve).sum() if held else 1
    if ratio and not _PLAUSIBLE_FUNDING[0] < ratio < _PLAUSIBLE_FUNDING[1]:
        message = f"The assets are {ratio:,.3g} times the liabilities. Check that both are in the same unit."
        found.append(warning("units_differ", message))
    return merged(found)


def yearly_flows(owed: Liabilities, held: Assets | None) -> pd.DataFrame:
    if held is None or held.amounts is None:
        return by_year(owed.times, owed.amounts).to_frame("liabilities")
    return side_by_side((owed.times, owed.amounts), (held.times, held.amounts))


def side_by_side(owed: tuple[Floats, Floats], held: tuple[Floats, Floats]) -> pd.DataFrame:
    """Totals by year of two pairs of times and amounts."""
    sides = [
        by_year(times[amounts != 0], amounts[amounts != 0]).to_numpy() for times, amounts in (owed, held)
    ]
    years = max(map(len, sides))
    out, back = (np.pad(side, (0, years - len(side))) for side in sides)
    columns = {"liabilities": out, "assets": back, "net": back - out}
    return pd.DataFrame(columns, pd.RangeIndex(1, years + 1, name="year"), dtype=float)


def cash_flow_table(frame: pd.DataFrame) -> pd.DataFrame:
    units: Any = dict.fromkeys(frame, "money") | {"year": "integer"}
    note = "Not discounted. Years count from the valuation date."
    return table(with_total(frame, list(frame)), "Cash flows by year", units=units, note=note)


def _extrapolated_share(owed: Liabilities, curve: Curve) -> float:
    values = owed.present_values(curve)
    return float(np.sum(values, where=owed.times > curve.last_liquid) / values.sum())


def _untested(owed: Liabilities) -> tuple[Notice, ...]:
    lacking = {
        "inflation (give inflation if the payments are indexed)": owed.indexation is None,
        "longevity (give members, or table and member_age)": not owed.longevity,
    }
    risks = " or ".join(risk for risk, absent in lacking.items() if absent)
    return (info("stresses_left_out", f"The liabilities are not stressed for {risks}."),) if risks else ()
