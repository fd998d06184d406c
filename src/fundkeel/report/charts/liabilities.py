"""Charts of liabilities, their funding and their hedges."""

import numpy as np
import pandas as pd

from fundkeel.liabilities import Funding, Immunisation, Liabilities, Match, Overlay, Rebalancing, Replay
from fundkeel.report.chart import Bars, Chart, Lines, charts
from fundkeel.report.charts import surplus  # noqa: F401  (registers the rest of this package's results)
from fundkeel.report.charts.bonds import curve_charts

_SIDES = {"liabilities": "Liabilities", "assets": "Assets"}


@charts.register
def _liability_charts(owed: Liabilities) -> list[Chart]:
    yearly = owed.tables()["cash_flows"].iloc[:-1]
    return [_cash_flows(yearly.set_axis(["liabilities"], axis=1).set_axis(yearly.index.astype(int)))]


@charts.register
def _funding_charts(result: Funding) -> list[Chart]:
    found = [_stresses(result.stresses), _cash_flows(result.cash_flows), _key_rates(result.key_rates)]
    return [*found, *curve_charts(result.curve)]


@charts.register
def _match_charts(result: Match) -> list[Chart]:
    dated = isinstance(result.ledger.index, pd.DatetimeIndex)
    shadow_prices = Lines(
        title="Cost today of one more unit due",
        data=result.shadow_prices.to_frame("Shadow price"),
        x_label="" if dated else "Years",
    )
    return [_cash_flows(result.cash_flows), *_spare_cash(result.ledger), shadow_prices]


def _spare_cash(ledger: pd.DataFrame) -> list[Chart]:
    """By year, since the balance rises and empties between every two maturities."""
    dated = isinstance(ledger.index, pd.DatetimeIndex)
    by_year = ledger.groupby(ledger.index.year if dated else np.ceil(ledger.index).astype(int))
    title, cash = "Most cash carried in each year", by_year["closing"].max().to_frame("Carried")
    if not ledger["closing"].any():
        title, cash = "Cash released in each year", by_year["released"].sum().to_frame("Released")
    if cash.max(axis=None) <= 1e-9 * ledger["payment"].max():
        return []
    x_label = "" if dated else "Years from now"
    return [Bars(title=title, data=cash, unit="money", x_unit="integer", x_label=x_label)]


@charts.register
def _immunisation_charts(result: Immunisation) -> list[Chart]:
    return [_key_rates(result.key_rates), _stresses(result.stresses), _cash_flows(result.cash_flows)]


@charts.register
def _overlay_charts(result: Overlay) -> list[Chart]:
    values = result.collateral_calls["overlay_value"]
    collateral = Lines(
        title="Value of the overlay as rates move",
        data=values.reindex(values.index.union([0]), fill_value=0.0).to_frame("Overlay"),
        unit="money",
        x_unit="integer",
        x_label="Parallel move, basis points",
        levels={} if result.collateral is None else {"Collateral exhausted": -result.collateral},
    )
    return [collateral, _key_rates(result.key_rates), _stresses(result.stresses)]


@charts.register
def _rebalancing_charts(result: Rebalancing) -> list[Chart]:
    return [_key_rates(result.key_rates), _stresses(result.stresses)]


@charts.register
def _replay_charts(result: Replay) -> list[Chart]:
    compared = result.rules[["cost", "surplus_volatility"]].set_axis(["Cost", "Surplus volatility"], axis=1)
    return [
        Bars(title="Cost against risk, by rule", data=compared, panels=("money", "money")),
        Lines(title="Surplus after costs", data=result.surplus, unit="money"),
    ]


def _cash_flows(yearly: pd.DataFrame) -> Chart:
    data = yearly.filter(list(_SIDES)).rename(columns=_SIDES)
    return Bars(
        title="Cash flows by year", data=data, unit="money", x_unit="integer", x_label="Years from now"
    )


def _key_rates(gaps: pd.DataFrame) -> Chart:
    names = {"liability_pv01": "Liabilities", "asset_pv01": "Assets", "pv01_gap": "Gap"}
    data = gaps.filter(list(names)).rename(columns=names, index=lambda years: f"{years:g}-year")
    return Bars(title="Key rates", data=data, unit="money", label="Gain from a fall of one basis point")


def _stresses(stresses: pd.DataFrame) -> Chart:
    column, side = (
        ("surplus_change", "surplus") if "surplus" in stresses else ("liability_change", "liabilities")
    )
    data = stresses[column].iloc[1:].to_frame("Change")
    return Bars(title=f"Change in {side} under stress", data=data, unit="money")
