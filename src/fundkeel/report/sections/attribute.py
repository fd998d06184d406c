"""The report's section on risk attribution."""

import re
from dataclasses import asdict
from typing import Any

import pandas as pd

from fundkeel.attribution import Attribution
from fundkeel.core.units import show
from fundkeel.options.attribute import AttributeOptions
from fundkeel.report.chart import charts
from fundkeel.report.view import Figure, View

_NAMES = {
    ("volatility", False): ("volatility", "Volatility"),
    ("volatility", True): ("tracking_error", "Tracking error"),
    ("cvar", False): ("cvar", "CVaR"),
    ("cvar", True): ("active_cvar", "Active CVaR"),
}

_PLURAL = re.compile(r"(?<![sui])s$")

_READING = (
    "A contribution is exposure x volatility x correlation with the portfolio, and the contributions add up "
    "to the total. So a holding is risky because it is large, because it moves a lot, or because it moves "
    "with the rest. A negative contribution is a hedge. It is not what selling the holding would save: see "
    "the change on closing. For CVaR, the holding's own CVaR and its tail correlation take their places."
)


def view(result: Attribution, options: AttributeOptions) -> View:
    key, label = _NAMES[result.measure, options.benchmark is not None]
    basis = result.horizon if result.confidence is None else f"{result.horizon}, {100 * result.confidence:g}%"
    figures = [Figure(key, label, result.risk, "percent", basis)]
    if result.value is not None:
        figures.append(Figure("risk_amount", f"{label} in money", result.risk * result.value, "money", basis))
    share_key, share_label = "risk_share", "Share of risk"
    if options.benchmark is not None:  # which a limit on the share of the whole risk must not catch
        share_key, share_label = "active_risk_share", "Share of active risk"
    shares = [
        Figure(share_key, share_label, share, "percent", basis, str(name))
        for name, share in result.shares.sort_values(ascending=False).items()
    ]
    shown = 1 if result.risk else 0
    figures += shares[:shown]
    if result.factors is not None:
        specific = result.factors["share"].iloc[result.exposures.shape[1]]
        figures.append(Figure("specific_share", "Share of risk that is specific", specific, "percent", basis))
    lead = ["assets"]
    lead += [
        name for name in ("groups", "active", "factors", "factor_groups") if getattr(result, name) is not None
    ]
    if options.drill_down:
        lead += [name for name in result.tables() if name.startswith(("drill_down", "within"))]
    return View(
        finding=f"{_largest(result, options)} {_total(result, label)}",
        figures=figures,
        watched=shares[shown:],
        as_of=result.dates[-1].date() if isinstance(result.dates, pd.DatetimeIndex) else None,
        lead_tables=[*lead, "summary"],
        charts=lambda: charts(result),
        reading=_READING,
        data=_data(result),
    )


def _largest(result: Attribution, options: AttributeOptions) -> str:
    if not result.risk:
        return "The positions have no net risk."
    name = result.contributions.idxmax()
    exposure, share = result.assets.loc[[name], ["exposure", "share"]].iloc[0]
    if pd.isna(exposure):
        return f"The holdings leave {share:.0%} of the risk unexplained."
    subject = f"{name} {'are' if _PLURAL.search(str(name)) else 'is'}"
    if options.benchmark is not None:
        stance = f"{100 * abs(exposure):.1f} points {'under' if exposure < 0 else 'over'} the benchmark"
        return f"{subject} {stance} and {share:.0%} of the active risk."
    size = f"{abs(exposure):.{0 if abs(exposure) >= 0.02 else 1}%} of the money"
    return f"{subject} {size}{', held short,' * bool(exposure < 0)} and {share:.0%} of the risk."


def _total(result: Attribution, label: str) -> str:
    risk = show(result.risk, "percent")
    if result.confidence is None:
        return f"{label} is {risk} a year."
    tail = f"{100 * (1 - result.confidence):.4g}%"
    return f"{label}, the mean loss over {result.horizon} in the worst {tail} of cases, is {risk}."


def _data(result: Attribution) -> dict[str, Any]:
    data: dict[str, Any] = {
        name: getattr(result, name)
        for name in (
            "risk", "measure", "horizon", "confidence", "estimator", "method", "value", "shrinkage",
            "tail_scenarios", "assets", "groups", "factor_groups", "relative", "active",
        )
    }  # fmt: skip
    data["tail"] = result.tail and asdict(result.tail)
    data["sample"] = None
    if result.dates is not None:
        data["sample"] = {
            "n": len(result.dates),
            "first_date": result.dates[0],
            "last_date": result.dates[-1],
        }
    data |= {"factors": {}, "specific": None, "intercept": None, "unexplained": None}
    if result.factors is not None:
        count = result.exposures.shape[1]
        others = (row for _, row in result.factors.iloc[count:].iterrows())
        data |= zip(("specific", "intercept", "unexplained"), others, strict=False)
        data |= {"factors": result.factors.iloc[:count], "exposures": result.exposures}
        data["asset_by_factor"] = result.asset_by_factor
    if result.measure == "volatility":
        data["drill_down"] = {name: result.drill_down(name) for name in result.focus}
    if (past := result.over_time) is not None:
        data["rolling"] = {
            name: getattr(past, name) for name in ("window", "risk", "assets", "groups", "factors")
        }
    return data
