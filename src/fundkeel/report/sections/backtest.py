"""The section of `backtest`."""

from typing import Any

import pandas as pd

from fundkeel.allocation import METHODS, Backtest
from fundkeel.options.backtest import BacktestOptions
from fundkeel.report.chart import charts
from fundkeel.report.view import Figure, View

_READING = (
    "Each portfolio was chosen from the rows before its date, then left to drift until the next trade. "
    "Compare realised with predicted CVaR: where it is higher, the model understated the risk. This is one "
    "path through history, and not a forecast."
)
_READING_SWITCH = (
    " Base never applies the turbulent rule, always on applies it throughout, and switched follows the "
    "signal. A difference means little if its interval includes zero, if shifted signals do as well "
    "(placebo p above 0.05), or if always on achieves the same."
)


def view(result: Backtest, options: BacktestOptions) -> View:
    name = "base" if result.signal is None else "switched"
    metrics, span = result.strategies[name].metrics, f"{result.months[0]} to {result.months[-1]}"
    basis = result.strategy.cvar_rule.basis(result.periods_per_year)
    whose = "" if result.signal is None else ", switched"
    figures = [
        Figure("annual_return", f"Return{whose}", metrics["annual_return"], "percent", f"a year, {span}"),
        Figure("annual_stdev", f"Volatility{whose}", metrics["annual_stdev"], "percent", "a year"),
        Figure(
            "max_drawdown", f"Drawdown{whose}", metrics["max_drawdown"], "percent", "largest, at month-ends"
        ),
        Figure("predicted_cvar", f"Predicted CVaR{whose}", metrics["predicted_cvar"], "percent", basis),
        Figure("realised_cvar", f"Realised CVaR{whose}", metrics["realised_cvar"], "percent", basis),
    ]
    if result.evidence is not None:
        effect = float(result.evidence.loc["annual_return", "difference"])
        figures.insert(1, Figure("switch_effect", "Effect of the switch", effect, "percent", "return a year"))
    lead = [
        "performance",
        *(["evidence"] if result.signal else []),
        *(["periods"] if options.periods else []),
    ]
    return View(
        finding=f"{_outcome(result)} {_verdict(result)}".strip(),
        figures=figures,
        as_of=result.asset_returns.index[-1].date(),
        lead_tables=[*lead, "costs", *(["confidences"] if options.confidence_grid else [])],
        charts=lambda: charts(result),
        reading=_READING + (_READING_SWITCH if result.signal else ""),
        data=_data(result),
    )


def _outcome(result: Backtest) -> str:
    base = result.strategies["base"].metrics
    which = "" if result.signal is None else " without the switch"
    return (
        f"From {result.months[0]} to {result.months[-1]}, {METHODS[result.strategy.method]}{which} returned "
        f"{base['annual_return']:.2%} a year after costs, with a largest drawdown of "
        f"{base['max_drawdown']:.1%}."
    )


def _verdict(result: Backtest) -> str:
    if result.evidence is None:
        base = result.strategies["base"].metrics
        if pd.isna(base["realised_cvar"]) or pd.isna(base["predicted_cvar"]):
            return ""
        return (
            f"Its realised CVaR was {base['realised_cvar']:.2%}, against a predicted "
            f"{base['predicted_cvar']:.2%}."
        )
    if any(notice.code == "switch_never_acted" for notice in result.notices):
        return "The regime switch never changed the portfolio."
    row = result.evidence.loc["annual_return"]
    effect = f"The regime switch changed the return by {100 * row['difference']:+z.2f} points a year"
    if pd.isna(row["low"]):
        return f"{effect}, over too few months to tell that from chance."
    if row["high"] < 0:
        verdict = "so it cost return in this sample"
    elif row["low"] > 0 and row["placebo_p"] <= 0.05:
        verdict = "which is more than chance explains in this sample"
    else:
        verdict = "which cannot be told from chance"
    interval = f"95% interval {100 * row['low']:+z.2f} to {100 * row['high']:+z.2f}"
    return f"{effect} ({interval}, placebo p {row['placebo_p']:.2f}), {verdict}."


def _data(result: Backtest) -> dict[str, Any]:
    def by_level(frame: pd.DataFrame) -> dict[str, pd.DataFrame]:
        return {str(key): frame.loc[key] for key in frame.index.unique(0)}

    turbulent = None if result.signal is None else result.signal.turbulent.loc[result.months]
    return {
        "strategies": {name: dict(track.metrics) for name, track in result.strategies.items()},
        "first_month": str(result.months[0]),
        "last_month": str(result.months[-1]),
        "window": result.window,
        "horizon": result.strategy.horizon,
        "confidence": result.strategy.confidence,
        "evidence": result.evidence,
        "break_even_bps": result.break_even_bps,
        "costs": result.costs.rename(index="{:g}".format),
        "periods": by_level(result.periods),
        "confidences": None if result.confidences is None else by_level(result.confidences),
        "turbulent_months": None if turbulent is None else turbulent.index[turbulent].astype(str).tolist(),
        "returns": {name: track.returns.rename(index=str) for name, track in result.strategies.items()},
    }
