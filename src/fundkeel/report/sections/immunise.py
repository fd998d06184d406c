"""The report's section on immunisation: a hedge in bonds, an overlay, a rebalance or a replay."""

from functools import singledispatch
from typing import Any

import pandas as pd

from fundkeel.core.result import Result
from fundkeel.core.units import show
from fundkeel.liabilities import Immunisation, Overlay, Rebalancing, Replay
from fundkeel.options.immunise import ImmuniseOptions
from fundkeel.report.chart import charts
from fundkeel.report.view import Figure, View


def view(result: Result, options: ImmuniseOptions) -> View:
    parts = _parts(result)
    parts["data"] = {"method": options.method, **parts["data"]}
    return View(as_of=options.date, charts=lambda: charts(result), **parts)


@singledispatch
def _parts(result: Result) -> dict[str, Any]:
    raise TypeError(f"immunise has no view of a {type(result).__name__}")


@_parts.register
def _bonds(result: Immunisation) -> dict[str, Any]:
    count = len(result.holdings)
    verdict = "hedges" if result.status == "matched" else "misses its targets and hedges"
    return {
        "finding": (
            f"A portfolio of {count:,} bond{'' if count == 1 else 's'} costing {show(result.cost, 'money')} "
            f"{verdict} {result.hedge_ratio:.0%} of the risk from rates in liabilities worth "
            f"{show(result.liability_value, 'money')}. {_worst(result.stresses)}"
        ),
        "figures": [
            Figure("hedge_cost", "Cost of the hedge", result.cost, "money", "with accrued interest"),
            Figure("liabilities", "Liabilities", result.liability_value, "money", "present value"),
            _hedge_ratio(result.hedge_ratio),
            Figure("bonds_bought", "Bonds bought", count, "count", "today"),
        ],
        "lead_tables": ("summary", "holdings", "key_rates", "stresses"),
        "reading": (
            "These bonds have the liabilities' value and move with rates as they do, for now: the match "
            "drifts with time and needs rebalancing. Matching duration alone protects against parallel "
            "shifts only, so read the twists. The optimiser buys whatever is cheap against the curve, which "
            "limits on positions restrain."
        ),
        "data": {
            **_fields(
                result, "status", "cost", "hedge_ratio", "holdings", "key_rates", "stresses", "cash_flows"
            ),
            "assets": _fields(result, "value", "duration", "convexity", "m_squared"),
            "liabilities": {
                "value": result.liability_value,
                "duration": result.liability_duration,
                "convexity": result.liability_convexity,
            },
        },
    }


@_parts.register
def _overlay(result: Overlay) -> dict[str, Any]:
    calls, notional = result.collateral_calls["call"], show(result.notional, "money")
    move = max((100, -100), key=lambda size: calls[size])
    figures = [
        Figure("notional", "Net notional", result.notional, "money", "receiving fixed"),
        _hedge_ratio(result.hedge_ratio),
        Figure("collateral_call", "Collateral call", calls[move], "money", f"rates {move:+} bp"),
    ]
    risk = f"A move of {move:+} bp in rates would call {show(calls[move], 'money')} of collateral"
    if result.exhausting_move is not None:
        risk += f", and one of {1e4 * result.exhausting_move:+,.0f} bp would exhaust it"
        label = "Move that exhausts the collateral"
        figures.append(Figure("exhausting_move", label, result.exhausting_move, "percent", "parallel shift"))
    return {
        "finding": f"An overlay with a net notional of {notional} {_moves(result)}. {risk}.",
        "figures": figures,
        "lead_tables": ("summary", "positions", "collateral_calls", "stresses"),
        "reading": (
            "The overlay costs nothing to open and adds the duration that the assets lack. When it loses, "
            "the liabilities fall too, but the loss must be posted in cash within days: compare the calls "
            "with what the fund can raise that fast."
        ),
        "data": _fields(
            result, "notional", "funding_ratio", "hedge_ratio_before", "hedge_ratio", "collateral",
            "exhausting_move", "positions", "collateral_calls", "key_rates", "stresses",
        ),
    }  # fmt: skip


@_parts.register
def _rebalancing(result: Rebalancing) -> dict[str, Any]:
    finding = f"No trade is needed: the hedge ratio is {result.hedge_ratio:.1%}, within the band."
    if len(result.trades):
        finding = (
            f"Trading {show(result.turnover, 'money')} of bonds, at a cost of {show(result.cost, 'money')}, "
            f"{_moves(result)}."
        )
    return {
        "finding": f"{finding} {_worst(result.stresses)}",
        "figures": [
            Figure("trading_cost", "Cost of trading", result.cost, "money", "spread and fees"),
            Figure("traded", "Bought and sold", result.turnover, "money", "both legs"),
            _hedge_ratio(result.hedge_ratio),
        ],
        "lead_tables": ("summary", "trades", "key_rates", "stresses"),
        "reading": (
            "The sales pay for the purchases and their costs. The trades are the cheapest that reach the "
            "edge of the band, and ignore which bonds look cheap or dear."
        ),
        "data": _fields(
            result, "cost", "turnover", "cash", "hedge_ratio_before", "hedge_ratio", "trades", "holdings",
            "key_rates", "stresses",
        ),
    }  # fmt: skip


@_parts.register
def _replay(result: Replay) -> dict[str, Any]:
    rules = result.rules
    steadiest = rules["surplus_volatility"].idxmin()
    best, never = rules.loc[steadiest], rules.loc["Never"]
    finding = (
        f"The surplus was steadiest under '{steadiest}', with a volatility of "
        f"{show(best['surplus_volatility'], 'money')} from one curve to the next, for "
        f"{best['rebalances']:,.0f} trades costing {show(best['cost'], 'money')}."
    )
    if steadiest != "Never":
        finding += f" With no trading it was {show(never['surplus_volatility'], 'money')}."
    basis = "one curve to the next"
    return {
        "finding": finding,
        "figures": [
            Figure(
                "surplus_volatility", "Lowest surplus volatility", best["surplus_volatility"], "money", basis
            ),
            Figure("trading_cost", "Its cost of trading", best["cost"], "money", "whole replay"),
        ],
        "lead_tables": ("rules",),
        "reading": (
            "Each rule keeps two zero-coupon bonds at the liabilities' duration, using only that day's "
            "curve. Look for the widest band whose volatility is close to the lowest. What volatility is "
            "left comes from twists, and the final surplus is one history's luck."
        ),
        "data": _fields(result, "rules", "maturities", "liability_values", "surplus"),
    }


def _fields(result: Result, *names: str) -> dict[str, Any]:
    return {name: getattr(result, name) for name in names}


def _hedge_ratio(value: float) -> Figure:
    return Figure("hedge_ratio", "Hedge ratio", value, "percent", "parallel shift, once traded")


def _moves(result: Overlay | Rebalancing) -> str:
    return f"takes the hedge ratio from {result.hedge_ratio_before:.1%} to {result.hedge_ratio:.1%}"


def _worst(stresses: pd.DataFrame) -> str:
    changes = stresses["surplus_change"]
    if changes.min() >= -1e-9 * stresses["liabilities"].max():
        return "No stress lowers the surplus."
    return f"The worst stress, '{changes.idxmin()}', loses {show(-changes.min(), 'money')}."
