"""The age at which the fund first buys the target pension."""

import math
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError
from fundkeel.core.notices import Notice, info, warning
from fundkeel.core.result import Result
from fundkeel.core.tables import summary_table, table
from fundkeel.core.units import Unit
from fundkeel.retirement._account import Policy
from fundkeel.retirement._outcome import QUANTILES
from fundkeel.retirement._plan import Career, Plan, latest_age
from fundkeel.retirement._rules import Rule, policy_of
from fundkeel.retirement._source import career_on, check_inputs
from fundkeel.scenarios import ScenarioModel, Scenarios

_NEVER_WORTH_A_WARNING = 0.01


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RetirementAge(Result):
    """`distribution` is the share of all paths that first get there at each age, and `never` the share that
    has not by `last_age`. `mean_age` and `sd_age` are over those that do, so NaN if none does. `quantiles`
    count every path, and are NaN where they fall among those that never get there.

    >>> from fundkeel.scenarios import Wilkie
    >>> found = retirement_age(Wilkie(), Plan(table="tw_annuity2_m", contribution_rate=0.2), "cash", paths=99)
    >>> found.success == found.share_by(65) < found.share_by(80)
    True
    """

    plan: Plan
    distribution: pd.Series
    never: float
    last_age: int
    mean_age: float
    mean_age_error: float
    sd_age: float
    quantiles: pd.Series
    as_of: pd.Timestamp | None
    paths: int

    @property
    def success(self) -> float:
        """The share of all paths that can retire by the plan's `retire_age`."""
        return self.share_by(self.plan.retire_age)

    def share_by(self, age: int) -> float:
        """The share of all paths that can retire at `age` or before."""
        return min(float(self.distribution.loc[:age].sum()), 1.0)

    def tables(self) -> dict[str, pd.DataFrame]:
        planned, in_time = self.plan.retire_age, self.success
        rows: dict[str, tuple[Any, Unit]] = {
            f"Able to retire by {planned}": (in_time, "percent"),
            "Its standard error": (math.sqrt(in_time * (1 - in_time) / self.paths), "percent"),
            f"Still unable at {self.last_age}": (self.never, "percent"),
            "Mean age of those who get there": (self.mean_age, "years"),
            "Standard error of the mean": (self.mean_age_error, "years"),
            "Standard deviation": (self.sd_age, "years"),
            **{
                f"Age by which {level:.0%} get there": (age, "integer")
                for level, age in self.quantiles.items()
            },
        }
        shares = pd.DataFrame({"first_able": self.distribution, "able_by_then": self.distribution.cumsum()})
        units: dict[str, Unit] = {"age": "integer", "first_able": "percent", "able_by_then": "percent"}
        note = f"On {self.paths:,} paths, for a pension of {self.plan.replacement:.0%} of final salary."
        return {
            "summary": summary_table("Retirement age", rows, note=note),
            "distribution": table(shares, "Share of paths by age", units=units, note=note),
        }


def retirement_age(
    scenarios: ScenarioModel | Scenarios,
    plan: Plan,
    weights: Rule,
    *,
    paths: int | None = None,
    seed: int = 0,
) -> RetirementAge:
    """The distribution of the first age T at which the fund exceeds replacement x salary x annuity(T).

    The member works and pays in until then, up to 110 or the table's last age. `weights` is as in `score`,
    and the plan's `retire_age` is the age hoped for. Deaths before retirement are not counted.

    >>> from fundkeel.scenarios import CorrelatedFunds
    >>> funds = CorrelatedFunds({"equity": 0.07}, {"equity": 0.0})
    >>> plan = Plan(table="tw_annuity2_m", contribution_rate=0.12, replacement=0.6)
    >>> retirement_age(funds, plan, "equity", paths=100).mean_age
    65.0
    """
    check_inputs(scenarios, plan, paths)
    if plan.contribution_rate is None:
        raise InputError("The retirement age depends on what is paid in. Set the plan's contribution_rate.")
    policy = policy_of("weights", weights, plan, pd.Index(scenarios.assets))
    career = career_on(scenarios, plan, years=latest_age(plan) - plan.start_age, paths=paths, seed=seed)
    first_age = max(plan.start_age, plan.life_table.first_age)
    ages = first_passage(career, policy, plan.contribution_rate, first_age)

    reached = ages[np.isfinite(ages)]
    counts = np.bincount(reached.astype(np.int64) - first_age)
    distribution = pd.Series(
        counts / len(ages), pd.RangeIndex(first_age, first_age + len(counts), name="age")
    )
    quantiles = np.quantile(ages, QUANTILES, method="inverted_cdf")
    sd = float(reached.std(ddof=1)) if len(reached) > 1 else math.nan
    never = 1 - len(reached) / len(ages)
    return RetirementAge(
        plan=plan,
        distribution=distribution[distribution.cumsum() > 0],
        never=never,
        last_age=career.last_age,
        mean_age=float(reached.mean()) if len(reached) else math.nan,
        mean_age_error=sd / math.sqrt(max(len(reached), 1)),
        sd_age=sd,
        quantiles=pd.Series(np.where(np.isfinite(quantiles), quantiles, np.nan), QUANTILES),
        as_of=scenarios.as_of,
        paths=len(ages),
        notices=(*career.all_notices(), *_notices(career, first_age, never, bool((ages == first_age).any()))),
    )


def first_passage(
    career: Career, policy: Policy, rate: float, first_age: int, paths: Any = slice(None)
) -> Floats:
    """Each path's first age from `first_age` with a fund above its target, or infinity."""
    start_age = career.plan.start_age
    account = career.account(career.last_age - start_age, paths)
    chosen = np.arange(career.scenarios.paths)[paths]
    ages, waiting = np.full(len(chosen), np.inf), np.arange(len(chosen))
    later = (year.closing for year in account.years(policy, rate))
    for age, funds in enumerate(chain([np.full(len(chosen), account.balance)], later), start_age):
        if not len(waiting):
            break
        if age >= first_age:
            able = funds[waiting] > career.target(age, chosen[waiting])
            ages[waiting[able]], waiting = age, waiting[~able]
    return ages


def _notices(career: Career, first_age: int, never: float, any_at_first: bool) -> list[Notice]:
    notices = []
    if never:
        cause = ", where the paths end" if career.last_age < latest_age(career.plan) else ""
        message = (
            f"On {never:.2%} of paths the pension is still out of reach at {career.last_age}{cause}. "
            "They are left out of the mean age."
        )
        notices.append((warning if never > _NEVER_WORTH_A_WARNING else info)("never_retired", message))
    if any_at_first and first_age > career.plan.start_age:
        message = (
            f"The table starts at {first_age}, so paths that could retire sooner are counted at that age."
        )
        notices.append(info("table_starts_late", message))
    return notices
