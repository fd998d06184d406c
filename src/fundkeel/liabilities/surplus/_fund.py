"""One description of a fund, from which its surplus risk and every policy are worked out."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.bonds import Bonds, Curve
from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError, listing
from fundkeel.core.notices import Notice, info, warning
from fundkeel.liabilities._assets import Assets, described_assets
from fundkeel.liabilities._funding import balance_sheet_notices
from fundkeel.liabilities.surplus._claims import Claims
from fundkeel.liabilities.surplus._market import Market, checked_market
from fundkeel.liabilities.surplus._obligations import obligation

_USUAL_GROWTH_SHARE = 0.4
_PLAUSIBLE_FUNDING = (0.02, 50)
_LONGEST_BOND_DURATION = 100


class Fund:
    """Liabilities, or a `Guarantee`, with the assets held against them and the `Market` that moves both.

    The assets are a value, with or without `asset_duration` (the whole fund's), or `holdings` of `bonds`
    with `other_assets`. `mix` gives each growth asset's share of the whole fund. `contributions` is money
    paid in at the start of every year. `hedge_ratio` is None if the assets' duration is not known.

    >>> from fundkeel.bonds import flat_curve
    >>> fund = Fund({10: 100}, flat_curve(0.0), assets=90, asset_duration=5, mix={"Equities": 0.5})
    >>> fund.funding_ratio, round(fund.hedge_ratio, 4)
    (0.9, 0.45)
    """

    def __init__(
        self,
        liabilities: Any,
        curve: Curve,
        *,
        assets: float | None = None,
        asset_duration: float | None = None,
        holdings: Any = None,
        bonds: Bonds | None = None,
        other_assets: float = 0.0,
        mix: Mapping[str, float] | None = None,
        contributions: float = 0.0,
        market: Market | None = None,
    ) -> None:
        if not isinstance(mix, Mapping | pd.Series | None):
            raise InputError("mix must give each growth asset's share by name, such as {'Equities': 0.4}.")
        if bonds is not None and holdings is None:
            raise InputError("bonds needs holdings, the face held of each.")
        market = (
            Market(growth=list(dict(mix))) if market is None and mix is not None else checked_market(market)
        )
        owed = obligation(liabilities, curve, market)
        held = described_assets(
            curve, holdings=holdings, bonds=bonds, assets=assets, asset_duration=asset_duration,
            other_assets=other_assets,
        )  # fmt: skip
        if held is None:
            raise InputError("The surplus needs the assets. Give assets, or holdings and bonds.")
        self.curve, self.market, self._owed = curve, owed.market, owed.claims
        self.assets, self.liability_value = held.value, float(owed.claims.values(market)[0])
        self.funding_ratio = self.assets / self.liability_value
        if not _PLAUSIBLE_FUNDING[0] < self.funding_ratio < _PLAUSIBLE_FUNDING[1]:
            raise InputError(
                f"The assets ({self.assets:,.6g}) are {self.funding_ratio:.3g} times the liabilities "
                f"({self.liability_value:,.6g}). Give both in the same unit."
            )
        self.contributions = checks.number(
            "contributions", contributions, at_least=0, at_most=self.liability_value
        )

        itemised = holdings is not None
        self.mix, assumed = self._growth_shares(mix, other_assets / self.assets if itemised else None)
        self._topics = owed.topics | {"growth"} | ({"inflation"} if held.linked.any() else set())
        outside = self.assets * max(1 - float(self.mix.sum()), 0)
        if itemised:
            self._bonds, shaped = _held_bonds(held), None
        else:
            self._bonds, shaped = self._bonds_like_liabilities(held, outside)
        keys, exposures = len(market.keys), self._bonds.exposures(market)[:, 0]
        owed_duration = float(self._owed.exposures(market)[:keys].sum())
        known = held.has_duration and owed_duration < -1e-9 * self.liability_value
        self.hedge_ratio = float(exposures[:keys].sum()) / owed_duration if known else None
        self._bond_loadings: Floats | None = (
            exposures / outside if held.has_duration and outside > 0 else None
        )
        doubts = balance_sheet_notices(owed.flows, held if itemised else None, curve)
        self.notices = (*doubts, *owed.notices, *(notice for notice in (assumed, shaped) if notice))

    def __repr__(self) -> str:
        return f"Fund(assets={self.assets:,.2f}, liabilities={self.liability_value:,.2f})"

    def _growth_shares(self, mix: Any, room: float | None) -> tuple[pd.Series, Notice | None]:
        """`room` is the share of the fund outside its listed bonds."""
        names = self.market.growth
        if mix is None:
            share = _USUAL_GROWTH_SHARE if room is None else room
            part = f"{share:.0%} of the fund{'' if room is None else ', its other_assets,'}"
            message = (
                f"With no mix, {part} is taken to be in {listing(names)}. "
                "Give mix, such as Equities=0.3,Property=0.1."
            )
            return pd.Series(share / len(names), names), warning("mix_assumed", message) if share else None
        given = zip(names, checks.by_label("mix", mix, names, absent=0.0), strict=True)
        shares = pd.Series(
            [checks.rate(f"mix for {name}", x, at_least=0, at_most=1) for name, x in given], names
        )
        if shares.sum() > (1 if room is None else room) + 1e-4:
            limit = "the whole fund" if room is None else f"the {room:.2%} of the fund that is other_assets"
            raise InputError(f"mix adds up to {shares.sum():.2%}, more than {limit}. Lower it.")
        return shares / max(shares.sum(), 1), None

    def _bonds_like_liabilities(self, held: Assets, outside: float) -> tuple[Claims, Notice | None]:
        """With no list of holdings, the bonds are spread over the terms as the liabilities are."""
        owed = replace(self._owed, calls=None, ageing=None)
        values = owed.fixed + owed.indexed
        if not held.has_duration:
            scale = outside / values.sum()
            message = (
                "With no asset_duration or holdings, all that is not in growth assets is taken to be bonds "
                "that match the promised payments. Interest-rate risk is understated if it is not."
            )
            notice = warning("bonds_assumed_matched", message) if outside else None
            return replace(owed, fixed=scale * owed.fixed, indexed=scale * owed.indexed), notice
        if held.dollar_duration > _LONGEST_BOND_DURATION * outside:
            raise InputError(
                f"asset_duration is the whole fund's, and the {outside / self.assets:.0%} of it outside mix "
                "cannot carry so much. Lower one of them."
            )
        fixed = values * held.dollar_duration / (values.sum() * owed.duration)
        message = (
            "The assets' duration is spread over the key rates as the liabilities' is, with no link to "
            "inflation, which leaves out the risk of a twist. Give holdings for exact figures."
        )
        return replace(owed, fixed=fixed, indexed=np.zeros_like(fixed)), info("bonds_from_duration", message)


def _held_bonds(held: Assets) -> Claims:
    paying = (held.times > 0) & (held.values != 0)
    linked = held.linked[paying, None]
    return Claims(times=held.times[paying], fixed=held.values[paying, None] - linked, indexed=linked)


def checked_fund(fund: Any) -> Fund:
    if not isinstance(fund, Fund):
        raise InputError(f"fund must be a surplus.Fund, not a {type(fund).__name__}.")
    return fund
