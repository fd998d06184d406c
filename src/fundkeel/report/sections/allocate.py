"""The section of `allocate`."""

from dataclasses import asdict
from typing import Any

from fundkeel.allocation import METHODS, Allocation
from fundkeel.core.tables import in_words
from fundkeel.options.allocate import AllocateOptions
from fundkeel.report.chart import charts
from fundkeel.report.view import Figure, View

_READING = (
    "CVaR is the average loss in the worst outcomes, here the worst {tail:g}%. An asset's contribution is "
    "its part of the risk, and the contributions add up to the whole. A calm asset needs a large weight to "
    "carry an equal share, so the weights are uneven by design. A cap on CVaR gives up an even spread for "
    "less risk. All of it is estimated from the past window; a backtest shows how the same rule fared on "
    "data that it had not seen."
)


def view(result: Allocation, options: AllocateOptions) -> View:
    assert result.dates is not None
    return View(
        finding=f"{_portfolio(result)} {_cap(result)}".strip(),
        figures=_figures(result),
        watched=[
            Figure("risk_share", "Share of risk", float(share), "percent", result.basis(), str(asset))
            for asset, share in result.shares.dropna().items()
        ],
        as_of=result.dates[-1].date(),
        lead_tables=[name for name in ("weights", "trades", "groups", "summary") if name in result.tables()],
        charts=lambda: charts(result),
        reading=_READING.format(tail=round(100 * (1 - options.confidence), 6)),
        data=_data(result),
    )


def _portfolio(result: Allocation) -> str:
    largest = result.weights.idxmax()
    rule = METHODS[result.strategy.method]
    if result.status == "cap_infeasible" and result.strategy.method != "min-cvar":
        rule = f"minimum CVaR in place of {rule}"
    share = f" and {result.shares[largest]:.0%} of the risk" if result.risk > 0 else ""
    return (
        f"Under {rule}, {result.strategy.rule.name} is {result.risk:.2%} "
        f"({result.basis()}), and the largest holding is {largest}, with {result.weights[largest]:.0%} of "
        f"the money{share}."
    )


def _cap(result: Allocation) -> str:
    cap, signal = result.strategy.cap, result.signal
    outcome = "minimum CVaR is held in its place"
    if cap is not None:
        effect = {
            "optimal": "is met as it stands",
            "cap_binding": "binds",
            "cap_infeasible": "cannot be met",
        }
        outcome = f"the {cap:.2%} cap on CVaR {effect[result.status]}"
    if signal is None:
        return "" if cap is None else f"{outcome[0].upper()}{outcome[1:]}."
    share, chance = signal.weight[result.month], signal.probability[result.month]
    if cap is None and result.strategy.when_turbulent == "cap":
        regime = "turbulent" if signal.turbulent[result.month] else "calm"
        return f"The signal for {result.month} is {regime}, and with no cap it changes nothing."
    if signal.blend:
        return (
            f"The chance of turbulence in {result.month} is {chance:.1%}, and for that share of the money "
            f"{outcome}."
        )
    if share:
        return f"The signal for {result.month} is turbulent, and {outcome}."
    return f"The signal for {result.month} is calm" + (
        "." if cap is None else f", so the {cap:.2%} cap does not apply."
    )


def _figures(result: Allocation) -> list[Figure]:
    figures = []
    if result.measure == "volatility":
        figures.append(Figure("volatility", "Volatility", result.risk, "percent", result.basis()))
    if result.cvar is not None:
        figures.append(Figure("cvar", "CVaR", result.cvar, "percent", result.basis("cvar")))
    figures.append(
        Figure("concentration", "Largest contribution", result.concentration, "percent", result.basis())
    )
    if result.signal is not None:
        chance = float(result.signal.probability[result.month])
        figures.append(
            Figure("turbulent_probability", "Chance of turbulence", chance, "percent", str(result.month))
        )
    if result.holdings is not None:
        label = f"{in_words(result.measure)} of the holdings"
        figures.append(Figure("holdings_risk", label, result.holdings_risk, "percent", result.basis()))
        figures.append(Figure("turnover", "Turnover", result.turnover, "percent", "purchases plus sales"))
    return figures


def _data(result: Allocation) -> dict[str, Any]:
    assert result.dates is not None
    strategy, signal = result.strategy, result.signal
    regime = None
    if signal is not None:
        regime = {
            "month": str(result.month),
            "turbulent": signal.turbulent[result.month],
            "probability": signal.probability[result.month],
        }
    return {
        "weights": result.weights,
        "contributions": result.contributions,
        "shares": result.shares,
        "risk": result.risk,
        "status": result.status,
        "method": strategy.method,
        "measure": result.measure,
        "horizon": result.horizon,
        "confidence": result.confidence,
        "cvar": result.cvar,
        "cash": result.cash,
        "concentration": result.concentration,
        "budget_error": result.budget_error,
        "tail": None if result.tail is None else asdict(result.tail),
        "first_date": result.dates[0].date(),
        "last_date": result.dates[-1].date(),
        "rows": len(result.dates),
        "regime": regime,
        "trades": result.trades,
        "turnover": result.turnover,
        "holdings_risk": result.holdings_risk,
    }
