"""The best weights by age, found on one set of paths and judged on another."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Floats, Ints
from fundkeel.core.errors import InputError
from fundkeel.core.notices import Notice, info, merged, warning
from fundkeel.retirement._adjoint import Projector
from fundkeel.retirement._by_asset import asset_labels
from fundkeel.retirement._genetic import evolve, require_pymoo
from fundkeel.retirement._glide_result import OPTIMUM, GlidePath
from fundkeel.retirement._objectives import (
    HighestReturn,
    LowestContribution,
    Objective,
    Ratio,
    Shortfall,
    SquaredError,
)
from fundkeel.retirement._outcome import Judge
from fundkeel.retirement._plan import Career, Plan, latest_age
from fundkeel.retirement._rules import Rule, policy_of
from fundkeel.retirement._schedule import Schedule
from fundkeel.retirement._search import Found, Problem, search
from fundkeel.retirement._source import PATHS, career_on, check_inputs, check_room
from fundkeel.retirement._space import Space, weight_bounds
from fundkeel.retirement._validation import Appraisal, appraise, delayed_age, validation_notices
from fundkeel.scenarios import ScenarioModel, Scenarios

_GENETIC_PATHS = 4000
_MOST_WEIGHTS = 1200


def glide_path(
    scenarios: ScenarioModel | Scenarios,
    plan: Plan,
    *,
    objective: Objective | None = None,
    block_years: int | Literal["static"] = 5,
    min_weight: float | Mapping[str, float] = 0.0,
    max_weight: float | Mapping[str, float] = 1.0,
    max_contribution_rate: float = 1.0,
    responsive: bool = False,
    compare: Mapping[str, Rule] | None = None,
    solver: Literal["gradient", "genetic"] = "gradient",
    paths: int | None = None,
    seed: int = 0,
    fresh: ScenarioModel | Scenarios | None = None,
) -> GlidePath:
    """Choose long-only weights for each block of years, and the contribution rate unless the plan fixes it.

    This is the model of Huang and Yang (2008), and `objective` is by default their first, `SquaredError()`.
    The answer is scored on `fresh` paths: by default new ones from the same model, or half of those given.
    `compare` names other rules (see `score`) to follow on those paths at the same rate. `responsive` fits two
    portfolios a block, blended by how the fund stands against its median under the best fixed weights.
    `paths` defaults to 50,000, or 4,000 for the far slower `genetic` solver.

    >>> from fundkeel.scenarios import Wilkie
    >>> found = glide_path(Wilkie(), Plan(table="tw_tso2002_m"), paths=2000)
    >>> round(found.contribution_rate, 2), found.weights.shape, round(found.success, 1)
    (0.14, (8, 4), 0.5)
    """
    objective = SquaredError() if objective is None else objective
    check_inputs(scenarios, plan, paths)
    checks.whole("seed", seed, at_least=0)
    _check_choices(plan, objective, checks.choice("responsive", responsive, (True, False)))
    if genetic := checks.choice("solver", solver, ("gradient", "genetic")) == "genetic":
        require_pymoo()
    assets, blocks = asset_labels(scenarios.assets), _blocks(block_years, plan.years)
    rates = _rate_bounds(plan, max_contribution_rate)
    space = Space(int(blocks[-1]) + 1, *weight_bounds(min_weight, max_weight, assets), *rates)
    if (count := space.rows * len(assets) * (1 + responsive)) > _MOST_WEIGHTS:
        raise InputError(f"That is {count:,} weights, and {_MOST_WEIGHTS:,} is the most. Raise block_years.")
    if not isinstance(compare := compare or {}, Mapping) or OPTIMUM in compare:
        raise InputError(f"compare must map names other than '{OPTIMUM}' to rules.")
    rivals = {name: policy_of(name, rule, plan, assets) for name, rule in compare.items()}

    paths = paths or (_GENETIC_PATHS if genetic else PATHS)
    fresh_years = latest_age(plan) - plan.start_age if isinstance(objective, HighestReturn) else plan.years
    scenarios, fresh = _two_sets(scenarios, fresh, fresh_years, paths, seed)
    career = career_on(scenarios, plan, years=plan.years, paths=paths, seed=seed, fresh=False)
    schedule, rate, fitted, converged = _fit(
        career, objective, space, blocks, responsive, seed if genetic else None
    )
    fitted_paths = career.scenarios.paths
    del career  # so that only one set of paths is ever in memory

    career = career_on(fresh, plan, years=fresh_years, paths=paths, seed=seed)
    judge = Judge(career, rate)
    outcome = judge.outcome(schedule)
    judged = appraise(objective, judge.account, schedule, rate, judge.targets, outcome.funds)
    starts = pd.Index(plan.start_age + np.flatnonzero(np.diff(blocks, prepend=-1)), name="from_age")
    held = outcome.weights.groupby(blocks).mean().to_numpy() if responsive else schedule.weights
    return GlidePath(
        plan=plan,
        objective=objective,
        weights=pd.DataFrame(held, starts, assets),
        contribution_rate=rate,
        outcome=outcome,
        comparisons={name: judge.outcome(policy) for name, policy in rivals.items()},
        validation=pd.DataFrame(
            np.array([(fitted[name][0], *judged[name]) for name in judged]),
            list(judged),
            ["fitted", "fresh", "standard_error"],
        ),
        delayed_age=delayed_age(objective, judge, schedule, outcome.funds),
        response=_response(schedule, assets, outcome.weights.index),
        returns=career.scenarios.moments(),
        as_of=scenarios.as_of,
        paths=fitted_paths,
        converged=converged,
        notices=merged(
            outcome.notices,
            _search_notices(objective, space, rate, converged, fitted_paths, outcome.success),
            validation_notices(objective, fitted, judged),
        ),
    )


def _check_choices(plan: Plan, objective: Objective, responsive: bool) -> None:
    if not isinstance(objective, get_args(Objective)):
        raise InputError(
            "objective must be one of SquaredError(), Shortfall(), Ratio(), LowestContribution() and "
            "HighestReturn()."
        )
    given = plan.contribution_rate is not None
    if not given and isinstance(objective, Shortfall | HighestReturn):
        raise InputError(f"Paying more always helps objective {objective.name}, so give a contribution_rate.")
    if given and (isinstance(objective, LowestContribution) or getattr(objective, "unbiased", False)):
        raise InputError("This objective chooses the contribution rate, so leave contribution_rate out.")
    if not given and isinstance(objective, Ratio) and plan.balance:
        raise InputError(
            "With a balance, objective ratio rewards paying nothing in. Give a contribution_rate."
        )
    if responsive and plan.strategy != "rebalanced":
        raise InputError("Responsive weights trade the whole fund, so they cannot be used with buy-and-hold.")
    if responsive and getattr(objective, "return_measure", "realised") != "realised":
        raise InputError("Responsive weights differ by path, so their return_measure must be 'realised'.")


def _blocks(block_years: Any, years: int) -> Ints:
    length = years if block_years == "static" else checks.whole("block_years", block_years, at_most=1000)
    return np.arange(years) // length


def _rate_bounds(plan: Plan, highest: float) -> tuple[float, float]:
    highest = checks.rate("max_contribution_rate", highest, at_least=0.001, at_most=1)
    if plan.contribution_rate is None:
        return (0.0 if plan.balance else 1e-6), highest
    if plan.contribution_rate > highest:
        raise InputError("contribution_rate is above max_contribution_rate. Give only one of them.")
    return plan.contribution_rate, plan.contribution_rate


def _two_sets(
    scenarios: ScenarioModel | Scenarios, fresh: Any, years: int, paths: int, seed: int
) -> tuple[ScenarioModel | Scenarios, ScenarioModel | Scenarios]:
    if fresh is None and isinstance(scenarios, Scenarios):
        return scenarios.halves(seed=seed)
    fresh = scenarios if fresh is None else fresh
    if not isinstance(fresh, ScenarioModel | Scenarios) or fresh.assets != scenarios.assets:
        raise InputError(
            "fresh must be a model or paths with the same assets as scenarios, in the same order."
        )
    if isinstance(fresh, ScenarioModel):
        check_room(fresh, years, paths)
    return scenarios, fresh


def _fit(
    career: Career,
    objective: Objective,
    space: Space,
    blocks: Ints,
    responsive: bool,
    genetic_seed: int | None,
) -> tuple[Schedule, float, Appraisal, bool]:
    account, target = career.account(), career.target()
    if isinstance(objective, Ratio) and space.rate_is_free and target.std() < 1e-9 * target.mean():
        raise InputError(
            "The target is the same on every path, so objective ratio rewards paying nothing in. "
            "Give a contribution_rate."
        )

    def solve(problem: Problem, start: Floats | None) -> Found:
        return (
            search(problem, objective, start)
            if genetic_seed is None
            else evolve(problem, objective, genetic_seed)
        )

    projector = Projector(account, blocks)
    decision, converged = solve(Problem(projector, target, space), None)
    if responsive:
        years = zip(account.years(projector.schedule(decision), decision[-1]), account.salaries, strict=True)
        medians = [np.median((year.opening + year.paid) / salary) for year, salary in years]
        projector = Projector(account, blocks, np.maximum(medians, 1e-12))
        doubled = Problem(projector, target, replace(space, rows=2 * space.rows))
        decision, converged = solve(doubled, np.concatenate([decision[:-1], decision]))
    schedule, rate = projector.schedule(decision), float(decision[-1])
    return (
        schedule,
        rate,
        appraise(objective, account, schedule, rate, target, projector.grow(decision).final),
        converged,
    )


def _response(schedule: Schedule, assets: pd.Index, ages: pd.Index) -> pd.DataFrame | None:
    if schedule.pivots is None:
        return None
    behind, ahead = (
        pd.DataFrame(half[schedule.blocks], ages, assets) for half in np.split(schedule.weights, 2)
    )
    pivots = pd.DataFrame({"fund": schedule.pivots}, ages)
    return pd.concat({"pivot": pivots, "behind": behind, "ahead": ahead}, axis=1)


def _search_notices(
    objective: Objective, space: Space, rate: float, converged: bool, paths: int, success: float
) -> list[Notice]:
    notices = []
    if not converged:
        message = (
            "The search stopped before it settled. The figures are right for these weights, but better may "
            "exist."
        )
        notices.append(warning("search_unsettled", message))
    if space.rate_is_free and rate >= space.max_rate - 1e-9:
        message = (
            f"The contribution rate is at its highest allowed value of {space.max_rate:.1%}; more is wanted."
        )
        notices.append(warning("contribution_at_bound", message))
    if space.rate_is_free and rate <= space.min_rate + 1e-9:
        notices.append(
            info("contribution_at_bound", "The objective is best served with no further contributions.")
        )
    if paths < 4000:
        message = (
            f"The weights were fitted to only {paths:,} paths, so those of the early years are mostly noise."
        )
        notices.append(warning("few_paths", message))
    if isinstance(objective, SquaredError) and space.rate_is_free and success < 0.6:
        message = (
            "Squared error treats a surplus as a miss, so its rate meets the target only about half the "
            "time. The objective lowest-contribution finds the rate for a chance that you choose."
        )
        notices.append(info("symmetric_objective", message))
    return notices
