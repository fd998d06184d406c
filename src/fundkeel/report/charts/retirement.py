"""Charts of pensions, glide paths and retirement ages."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from fundkeel.report.chart import Areas, Bars, Chart, Fan, Histogram, Lines, charts
from fundkeel.retirement import GlidePath, GlidePathsByAge, Outcome, Pension, RetirementAge

_BY_AGE: dict[str, Any] = {"x_unit": "integer", "x_label": "Age"}
_MOST_LINES = 8


@charts.register
def _pension(found: Pension) -> list[Chart]:
    growth = found.growth.set_axis(["Balance", "Paid in"], axis=1)
    drawn: list[Chart] = [Lines(title="The account by age", data=growth, unit="money", **_BY_AGE)]
    ratios = found.grid["replacement_ratio"].unstack("contribution_rate")
    if len(ratios) > 1:
        ratios = ratios.iloc[:, :_MOST_LINES].rename(columns=lambda rate: f"Paying {100 * rate:g}%")
        title = "Replacement ratio by return"
        drawn.append(
            Lines(title=title, data=ratios, unit="percent", x_unit="percent", x_label="Yearly return")
        )
    return drawn


@charts.register
def _outcome(outcome: Outcome) -> list[Chart]:
    return [_weights(outcome), _fund(outcome), _replacement({"Paths": outcome})]


@charts.register
def _glide_path(found: GlidePath) -> list[Chart]:
    return [_weights(found.outcome), _fund(found.outcome), _replacement(found.strategies)]


@charts.register
def _by_age(found: GlidePathsByAge) -> list[Chart]:
    axis: dict[str, Any] = {"x_unit": "integer", "x_label": "Retirement age"}
    summary, last = found.summary, found.glide_paths[max(found.glide_paths)]
    risks = summary[["risk_limit", "risk"]].set_axis(["Limit", "On fresh paths"], axis=1)
    returns = summary["average_return"].to_frame("Average yearly return")
    chances = summary["shortfall_probability"].to_frame("Chance of a shortfall")
    return [
        Lines(title="Highest return within the limit", data=returns, unit="percent", **axis),
        Lines(title="Chance of a shortfall", data=chances, unit="percent", **axis),
        Lines(title="Risk against its limit", data=risks, **axis),
        *charts(last),
    ]


@charts.register
def _retirement_age(found: RetirementAge) -> list[Chart]:
    shares = found.distribution
    if shares.empty:
        shares = pd.Series(0.0, pd.RangeIndex(found.plan.retire_age, found.last_age + 1))
    apart = f" ({found.never:.2%} never do)" if found.never else ""
    return [
        Bars(
            title=f"Age at which paths first afford the pension{apart}",
            data=shares.to_frame("Share of paths"),
            unit="percent",
            **_BY_AGE,
        ),
        Lines(
            title="Able to retire by each age",
            data=shares.cumsum().to_frame("Share of paths"),
            unit="percent",
            steps=True,
            **_BY_AGE,
        ),
    ]


def _weights(outcome: Outcome) -> Chart:
    age = outcome.plan.retire_age
    weights = outcome.weights.reindex([*outcome.weights.index, age], method="ffill")
    held = "the fund" if outcome.plan.strategy == "rebalanced" else "new money"
    return Areas(
        title=f"Glide path to {age}",
        data=weights,
        unit="percent",
        label=f"Share of {held}",
        steps=True,
        **_BY_AGE,
    )


def _fund(outcome: Outcome) -> Chart:
    return Fan(
        title="The fund against its target",
        data=outcome.fund_quantiles,
        label="Years of salary",
        levels={f"Target at {outcome.plan.retire_age}": outcome.target_in_salaries},
        **_BY_AGE,
    )


def _replacement(outcomes: Mapping[str, Outcome]) -> Chart:
    plan = next(iter(outcomes.values())).plan
    return Histogram(
        title=f"Replacement ratio at {plan.retire_age}",
        data=pd.DataFrame({name: outcome.replacement_ratios for name, outcome in outcomes.items()}),
        x_unit="percent",
        x_label="Pension as a share of final salary",
        levels={"Target": plan.replacement},
    )
