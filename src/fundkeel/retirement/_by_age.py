"""The highest return under a risk limit, for each of several retirement ages."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from fundkeel.core import checks
from fundkeel.core.errors import InfeasibleError, InputError, listing
from fundkeel.core.notices import Notice, merged, warning
from fundkeel.core.parallel import Workers
from fundkeel.core.result import Result
from fundkeel.core.tables import table
from fundkeel.core.units import Unit
from fundkeel.retirement._glide_path import glide_path
from fundkeel.retirement._glide_result import GlidePath, risk_label
from fundkeel.retirement._objectives import HighestReturn
from fundkeel.retirement._plan import Plan
from fundkeel.retirement._source import check_inputs
from fundkeel.scenarios import ScenarioModel, Scenarios

_COLUMNS: dict[str, Unit] = {
    "risk_limit": "number",
    "risk": "number",
    "risk_error": "number",
    "average_return": "percent",
    "shortfall_probability": "percent",
    "delayed_age": "years",
}
# Warnings whose figures differ by age, and which are therefore said once for all ages.
_BY_AGE = {
    "limit_fails_on_fresh_paths": (
        "The limit holds only on the fitted paths at ages {}. Give a margin, or more paths."
    ),
    "shortfall_likely": (
        "The conditional tail ignores how likely a shortfall is, and most paths fall short at ages {}."
    ),
    "search_unsettled": "The search stopped before it settled at ages {}, so better weights may exist there.",
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class GlidePathsByAge(Result):
    """`glide_paths` has each age whose limit can be met. `summary` has every age, with NaN for the others.

    >>> from fundkeel.scenarios import Wilkie
    >>> plan, bold = Plan(table="tw_annuity2_m", contribution_rate=0.2), HighestReturn(risk_limit=0.9)
    >>> found = glide_paths_by_age(Wilkie(), plan, objective=bold, last_retire_age=65, paths=100)
    >>> found.summary["risk_limit"].to_dict()
    {65: 0.9}
    """

    glide_paths: Mapping[int, GlidePath]
    summary: pd.DataFrame

    def tables(self) -> dict[str, pd.DataFrame]:
        first = next(iter(self.glide_paths.values()))
        assert isinstance(first.objective, HighestReturn)
        note = (
            f"On {len(first.outcome.funds):,} fresh paths. Risk is {risk_label(first.objective)} at "
            "retirement, and returns are for a year. The delayed age is when the tail's paths can retire, "
            "on average."
        )
        ages: dict[str, Unit] = {"retire_age": "integer", "from_age": "integer"}
        weights = pd.concat(
            {age: found.weights for age, found in self.glide_paths.items()}, names=["retire_age"]
        )
        tables = {
            "ages": table(self.summary, "Highest return by retirement age", units=ages | _COLUMNS, note=note),
            "weights": table(weights, "Glide paths", units=ages, unit="percent"),
        }
        if first.comparisons:
            chances = {
                age: {name: outcome.success for name, outcome in found.strategies.items()}
                for age, found in self.glide_paths.items()
            }
            frame = pd.DataFrame(chances).T.rename_axis("retire_age")
            note = "At each retirement age, on the same fresh paths. Only the optimum is held to the limit."
            tables["comparison"] = table(
                frame, "Chance of meeting the target", units=ages, unit="percent", note=note
            )
        return tables


def glide_paths_by_age(
    scenarios: ScenarioModel | Scenarios,
    plan: Plan,
    *,
    objective: HighestReturn,
    last_retire_age: int,
    risk_limit_step: float = 0.0,
    workers: Workers | None = None,
    **options: Any,
) -> GlidePathsByAge:
    """Run `glide_path` for each age from the plan's `retire_age` to `last_retire_age`, on the same paths.

    The limit changes by `risk_limit_step` with each later year: Huang and Yang (2008, equation 15) start from
    0.9 at 50 and step by -0.015. `options` are those of `glide_path`.

    >>> from fundkeel.scenarios import CorrelatedFunds
    >>> funds = CorrelatedFunds({"equity": 0.08, "bond": 0.03}, {"equity": 0.25, "bond": 0.04}, 0.1)
    >>> plan = Plan(table="tw_annuity2_m", retire_age=64, contribution_rate=0.2)
    >>> found = glide_paths_by_age(
    ...     funds, plan, objective=HighestReturn(risk_limit=0.6), last_retire_age=65, paths=500
    ... )
    >>> list(found.glide_paths)
    [64, 65]
    """
    check_inputs(scenarios, plan, options.get("paths"))
    if not isinstance(objective, HighestReturn):
        raise InputError("A range of retirement ages needs the objective HighestReturn.")
    checks.whole("last_retire_age", last_retire_age, at_least=plan.retire_age)
    plan.life_table.check_age(last_retire_age, "last_retire_age")
    step = checks.rate("risk_limit_step", risk_limit_step)
    ages = pd.RangeIndex(plan.retire_age, last_retire_age + 1, name="retire_age")
    limits = [round(objective.risk_limit + step * (age - plan.retire_age), 12) for age in ages]
    if (objective.measure != "variance" and abs(limits[-1]) > 1) or (
        objective.measure == "variance" and limits[-1] <= 0
    ):
        raise InputError(
            f"risk_limit_step takes the limit to {limits[-1]:g} at {ages[-1]}. Give a smaller step."
        )
    tasks = [
        (replace(plan, retire_age=age), replace(objective, risk_limit=limit))
        for age, limit in zip(ages, limits, strict=True)
    ]
    answers = (workers or Workers()).map(partial(_solve, scenarios, options), tasks, label="Retirement ages")
    by_age = dict(zip(ages, answers, strict=True))
    found = {age: answer for age, answer in by_age.items() if isinstance(answer, GlidePath)}
    if not found:
        raise InfeasibleError(
            f"The limit cannot be met at any of the ages. At {ages[-1]}: {by_age[ages[-1]]}"
        )
    rows = [(limit, *_figures(found.get(age))) for age, limit in zip(ages, limits, strict=True)]
    summary = pd.DataFrame(rows, ages, list(_COLUMNS))
    return GlidePathsByAge(glide_paths=found, summary=summary, notices=_notices(found, ages))


def _solve(scenarios: Any, options: dict[str, Any], task: tuple[Plan, HighestReturn]) -> GlidePath | str:
    try:
        return glide_path(scenarios, task[0], objective=task[1], **options)
    except InfeasibleError as error:
        return str(error)


def _figures(found: GlidePath | None) -> tuple[float, ...]:
    if found is None:
        return (math.nan,) * (len(_COLUMNS) - 1)
    risk, earned = found.validation.loc["risk"], found.validation.at["objective", "fresh"]
    delayed = found.delayed_age.mean if found.delayed_age else math.nan
    return risk["fresh"], risk["standard_error"], earned, 1 - found.success, delayed


def _notices(found: Mapping[int, GlidePath], ages: pd.Index) -> tuple[Notice, ...]:
    by_code: dict[str, dict[int, Notice]] = {}
    for age, path in found.items():
        for notice in path.notices:
            by_code.setdefault(notice.code, {})[age] = notice
    notices = [
        warning(code, _BY_AGE[code].format(listing(seen, most=30)))
        if code in _BY_AGE
        else [*seen.values()][-1]
        for code, seen in by_code.items()
    ]
    if missed := [age for age in ages if age not in found]:
        notices.append(
            warning("limit_unreachable", f"No weights meet the limit at ages {listing(missed, most=30)}.")
        )
    return merged(notices)
