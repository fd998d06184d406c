"""The liabilities, curve, bonds and assets that the options of `options.balance_sheet` describe."""

import datetime
from pathlib import Path
from typing import Any

import pandas as pd

from fundkeel import bonds, liabilities
from fundkeel.core.errors import InputError
from fundkeel.files import read_table
from fundkeel.files.bonds import read_bonds, read_holdings
from fundkeel.files.curves import CurveFile, read_curve
from fundkeel.files.liabilities import read_members, read_payments
from fundkeel.jobs.life_tables import load_life_table
from fundkeel.jobs.workspace import Workspace
from fundkeel.options.balance_sheet import AssetOptions, BondOptions, CurveOptions, LiabilityOptions

_BUILDERS = {"par": bonds.par_curve, "spot": bonds.spot_curve, "forward": bonds.forward_curve}
_INDEXING = ("real", "indexed_share", "increase_floor", "increase_cap", "inflation_volatility")


def load_liabilities(
    options: LiabilityOptions, workspace: Workspace, date: datetime.date | None = None
) -> liabilities.Liabilities:
    """As seen on the valuation date, unless another is given."""
    date = date or options.date
    common = {name: getattr(options, name) for name in _INDEXING}
    common |= {"date": date, "inflation": _inflation(options, workspace, date)}
    if not options.has_members:
        amounts = workspace.read("liabilities", read_payments).amounts
        table = load_life_table(workspace, year=date.year) if options.table else None
        return liabilities.cash_flows(
            amounts, timing=options.timing, table=table, member_age=options.member_age, **common
        )
    members = workspace.read("liabilities", read_members).frame
    sexes = sorted(members["sex"].unique()) if "sex" in members else [None]
    tables = {sex: load_life_table(workspace, sex=sex, year=date.year) for sex in sexes}
    first, *others = tables.values()
    alike = all(other.q.tolist() == first.q.tolist() for other in others)
    timing: dict[str, Any] = {
        "retire_age": options.retire_age,
        "payments_per_year": options.payments_per_year,
    }
    return liabilities.members(members, first if alike else tables, **timing, **common)


def load_rates(options: CurveOptions, workspace: Workspace, date: datetime.date) -> CurveFile:
    chosen: dict[str, Any] = {"column": options.curve_column} if options.curve_column else {}
    currency = getattr(options, "currency", None)
    found = workspace.read(
        "curve", read_curve, date=date, quoted_as=options.curve_kind, currency=currency, **chosen
    )
    if found.from_factors and (options.compounding or options.curve_kind):
        raise InputError(f"{found.name} holds discount factors, so leave out compounding and curve_kind.")
    return found


def load_curve(options: CurveOptions, workspace: Workspace, date: datetime.date) -> bonds.Curve:
    settings: dict[str, Any] = {"date": date, "spread": options.spread}
    settings |= {"compounding": options.compounding} if options.compounding else {}
    if options.discount_rate is not None:
        return bonds.flat_curve(options.discount_rate, **settings)
    curve = _built(load_rates(options, workspace, date), settings)
    if options.ufr is None:
        return curve
    return curve.smith_wilson(
        ufr=options.ufr, convergence_speed=options.convergence_speed, last_liquid=options.last_liquid
    )


def load_bonds(options: BondOptions, workspace: Workspace, date: datetime.date) -> bonds.Bonds | None:
    if options.bonds is None:
        return None
    terms = workspace.read("bonds", read_bonds, date=date).frame
    if options.tips_terms is not None:
        base = _table(workspace, "tips_terms")["base_cpi"].reindex(terms.index)
        if base.isna().all():
            raise InputError(
                f"{options.tips_terms} names no bond of {options.bonds}. Use the same ids in both."
            )
        terms = terms.assign(base_cpi=base.fillna(terms["base_cpi"]) if "base_cpi" in terms else base)
    return bonds.bond_list(
        terms,
        date=date,
        coupon_frequency=options.coupon_frequency,
        day_count=options.day_count,
        settlement_days=options.settlement_days,
        business_days=options.business_days,
        holidays=_table(workspace, "holidays")["date"] if options.holidays else (),
        cpi=_table(workspace, "cpi")["cpi"] if options.cpi else None,
    )


def load_assets(options: AssetOptions, workspace: Workspace, date: datetime.date) -> dict[str, Any]:
    """The keyword arguments by which `liabilities.funding` and its like take the assets."""
    holdings = workspace.read("holdings", read_holdings).frame.set_index("id") if options.holdings else None
    return {
        "bonds": load_bonds(options, workspace, date),
        "holdings": holdings,
        "other_assets": options.other_assets,
        "assets": options.assets,
        "asset_duration": options.asset_duration,
    }


def _table(workspace: Workspace, option: str) -> pd.DataFrame:
    """The file of an option whose layout has the same name."""
    return workspace.read(option, read_table, layout=option).frame


def _built(found: CurveFile, settings: dict[str, Any]) -> bonds.Curve:
    rates = found.on(settings["date"])
    try:
        return _BUILDERS[found.kind](rates, **settings)
    except InputError as error:
        raise InputError(f"{found.name}: {error}") from None


def _inflation(options: LiabilityOptions, workspace: Workspace, date: datetime.date) -> Any:
    if not isinstance(options.inflation, str):
        return options.inflation
    found = workspace.read("inflation", read_curve, Path(options.inflation), date=date, inflation=True)
    return _built(found, {"date": date})
