"""An optimum's objective and limit, measured alike on the fitted paths and on fresh ones."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fundkeel.core.arrays import Floats
from fundkeel.core.notices import Notice, warning
from fundkeel.retirement._account import Account, yearly_return
from fundkeel.retirement._losses import loss_of
from fundkeel.retirement._objectives import (
    HighestReturn,
    LowestContribution,
    Objective,
    Ratio,
    Shortfall,
    risk_of,
)
from fundkeel.retirement._outcome import Estimate, Judge
from fundkeel.retirement._retirement_age import first_passage
from fundkeel.retirement._schedule import Schedule
from fundkeel.retirement._tail import worst

Appraisal = dict[str, Estimate]

_BATCHES = 20


@dataclass(frozen=True)
class DelayedAge:
    """The mean age at which the tail's paths can retire if they work on, and the share that never can."""

    mean: float
    never: float


def appraise(
    objective: Objective, account: Account, schedule: Schedule, rate: float, targets: Floats, funds: Floats
) -> Appraisal:
    """`objective`, `success` and, under a limit, `risk`."""
    success = float(np.mean(funds > targets))
    found = {
        "objective": (rate, math.nan),
        "success": (success, math.sqrt(success * (1 - success) / len(funds))),
    }
    if isinstance(objective, HighestReturn):
        if objective.return_measure == "realised":
            total = sum(map(yearly_return, account.years(schedule, rate)), np.zeros(len(funds)))
        else:
            total = np.einsum("tj,tjp->p", schedule.weights[schedule.blocks], account.returns)
            total -= len(schedule.blocks)
        returns, losses = total / len(schedule.blocks), 1 - funds / targets
        found["objective"] = float(returns.mean()), float(returns.std(ddof=1)) / math.sqrt(len(funds))
        found["risk"] = _in_batches(lambda part: risk_of(objective).exact(losses[part]), len(funds))
    elif not isinstance(objective, LowestContribution):

        def value(part: slice) -> float:
            loss = loss_of(objective, targets[part]).value(funds[part], rate)
            return 1 / max(loss, 1e-100) if isinstance(objective, Ratio) else loss

        found["objective"] = _in_batches(value, len(funds))
    return found


def _in_batches(measure: Callable[[slice], float], paths: int) -> Estimate:
    """The measure on all paths, with a standard error from its spread over batches of them."""
    count = min(_BATCHES, paths // 10)
    edges = [paths * n // count for n in range(count + 1)]
    values = [measure(slice(start, stop)) for start, stop in pairwise(edges)]
    return measure(slice(None)), float(np.std(values, ddof=1)) / math.sqrt(count)


def delayed_age(objective: Objective, judge: Judge, schedule: Schedule, funds: Floats) -> DelayedAge | None:
    """The tail's paths go on under the last block's weights until they can afford the pension."""
    career, losses = judge.career, 1 - funds / judge.targets
    if not isinstance(objective, HighestReturn) or career.last_age == career.plan.retire_age:
        return None
    if not (count := risk_of(objective).count(losses)):
        return None
    tail = np.flatnonzero(worst(losses, count)[0])
    ages = first_passage(career, schedule, judge.rate, career.plan.retire_age, tail)
    reached = ages[np.isfinite(ages)]
    return DelayedAge(float(reached.mean()) if len(reached) else math.nan, 1 - len(reached) / len(ages))


def validation_notices(objective: Objective, fitted: Appraisal, fresh: Appraisal) -> list[Notice]:
    notices = []
    hoped, (found, error) = fitted["objective"][0], fresh["objective"]
    worse = hoped - found if isinstance(objective, Ratio | HighestReturn) else found - hoped
    if worse > 3 * math.hypot(error, fitted["objective"][1]) and worse > max(0.05 * abs(hoped), 1e-12):
        message = (
            f"The objective is {hoped:.4g} on the fitted paths but {found:.4g} on fresh ones, so the weights "
            "follow chance features of the first. Give more paths, or longer blocks."
        )
        notices.append(warning("overfitted", message))
    if isinstance(objective, Shortfall) and hoped < 1e-12:
        message = (
            "No fitted path falls short, so many other weights would do as well as these. The objective "
            "lowest-contribution finds how much less could be paid in."
        )
        notices.append(warning("no_shortfall", message))
    success, error = fresh["success"]
    if isinstance(objective, LowestContribution) and success < objective.success:
        said = (
            f"The chance of {objective.success:.1%} holds only on the fitted paths: on fresh ones it is "
            f"{success:.2%}"
        )
        notices.append(_breach(said, objective.margin + objective.success - success, error))
    if isinstance(objective, HighestReturn):
        risk, error = fresh["risk"]
        if risk > objective.risk_limit:
            said = (
                f"The limit of {objective.risk_limit:g} holds only on the fitted paths: on fresh ones the "
                f"risk is {risk:.4f}"
            )
            notices.append(_breach(said, objective.margin + risk - objective.risk_limit, error))
        if objective.tail == "conditional" and success < 0.5:
            message = (
                f"The conditional tail ignores how likely a shortfall is, and {1 - success:.0%} of paths "
                "fall short."
            )
            notices.append(warning("shortfall_likely", message))
    return notices


def _breach(said: str, gap: float, error: float) -> Notice:
    remedy = f"Give a margin of about {gap + 2 * error:.2g}, or more paths."
    return warning("limit_fails_on_fresh_paths", f"{said}, with a standard error of {error:.2g}. {remedy}")
