"""A member's career, the scheme's terms and the pension aimed at."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from fundkeel import mortality
from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError
from fundkeel.core.notices import Notice, info
from fundkeel.retirement._account import Account
from fundkeel.retirement._by_asset import asset_labels, by_asset
from fundkeel.scenarios import Scenarios

_SALARY_GROWTH = 0.03
_OLDEST_RETIREMENT = 110
_YIELD_OF = {"market": "long_yield", "indexed": "real_yield"}


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Who pays what into the account, and what it is meant to buy.

    The target is `replacement` x final salary x the price of a yearly life annuity-due on `table`. That price
    is at `annuity_rate` (`annuity="fixed"`), at each path's long yield (`market`), or at its real yield for a
    pension that rises with prices (`indexed`). Final salary is the last year's, or that of the year after.

    Contributions are paid at the start of each year. Salary follows the scenarios' wages unless
    `salary_growth` is given, or grows 3% a year if they have none. A starting `balance` needs the
    `monthly_salary`. `fee` is a yearly share of the fund and `cost_bps` the cost of a trade: each is one
    figure, or one per asset. `buy-and-hold` applies the weights to new money only.

    >>> Plan(start_age=30, retire_age=67, table="us_pri2012_retiree_f", replacement=0.6).years
    37
    """

    table: mortality.LifeTable | str
    start_age: int = 25
    retire_age: int = 65
    contribution_rate: float | None = None
    replacement: float = 0.8
    annuity_rate: float = 0.025
    annuity: Literal["fixed", "market", "indexed"] = "fixed"
    final_salary: Literal["last-year", "at-retirement"] = "last-year"
    salary_growth: float | None = None
    balance: float = 0.0
    monthly_salary: float | None = None
    fee: float | Mapping[str, float] = 0.0
    cost_bps: float | Mapping[str, float] = 0.0
    strategy: Literal["rebalanced", "buy-and-hold"] = "rebalanced"

    def __post_init__(self) -> None:
        check_career(self.start_age, self.retire_age, self.life_table)
        checks.rate("replacement", self.replacement, at_least=0.01, at_most=2)
        checks.rate("annuity_rate", self.annuity_rate, at_least=-0.1)
        checks.choice("annuity", self.annuity, ("fixed", *_YIELD_OF))
        checks.choice("final_salary", self.final_salary, ("last-year", "at-retirement"))
        checks.choice("strategy", self.strategy, ("rebalanced", "buy-and-hold"))
        if self.salary_growth is not None:
            checks.rate("salary_growth", self.salary_growth)
        if self.monthly_salary is not None:
            checks.number("monthly_salary", self.monthly_salary, above=0)
        if checks.number("balance", self.balance, at_least=0) and self.monthly_salary is None:
            raise InputError("A balance is measured against pay, so it needs monthly_salary too.")
        if self.opening_salaries > 1000:
            raise InputError(
                "balance is over 1,000 years of pay. Give it and monthly_salary in the same units."
            )
        if self.contribution_rate is not None:
            paid = checks.rate("contribution_rate", self.contribution_rate, at_least=0, at_most=1)
            if paid < 1e-6 and self.opening_salaries < 1e-6:
                raise InputError("Nothing is paid in: give a contribution_rate above 0, or a balance.")

    @cached_property
    def life_table(self) -> mortality.LifeTable:
        return mortality.life_table(self.table)

    @property
    def years(self) -> int:
        return self.retire_age - self.start_age

    @property
    def opening_salaries(self) -> float:
        """The balance in years of the first salary, which is the unit of every projected amount."""
        return self.balance / (12 * self.monthly_salary) if self.monthly_salary else 0.0


def check_career(start_age: int, retire_age: int, table: mortality.LifeTable) -> None:
    checks.whole("start_age", start_age, at_least=0)
    if checks.whole("retire_age", retire_age, at_least=0) <= start_age:
        raise InputError(f"retire_age ({retire_age}) must be after start_age ({start_age}).")
    table.check_age(retire_age, "retire_age")


def latest_age(plan: Plan) -> int:
    """How far a path is followed while it waits to afford the pension."""
    return max(min(_OLDEST_RETIREMENT, plan.life_table.last_age), plan.retire_age)


def series_needed(plan: Plan) -> list[str]:
    return ["wages", *([_YIELD_OF[plan.annuity]] if plan.annuity in _YIELD_OF else [])]


class Career:
    """A plan met with a set of paths: its pay, its account and its target at any age."""

    def __init__(self, plan: Plan, scenarios: Scenarios) -> None:
        if scenarios.years < plan.years:
            raise InputError(
                f"The paths cover {scenarios.years} years, and ages {plan.start_age} to {plan.retire_age} "
                f"need {plan.years}. Give longer paths."
            )
        needed = _YIELD_OF.get(plan.annuity)
        if needed is not None and needed not in scenarios.series:
            raise InputError(
                f"annuity '{plan.annuity}' is priced at each path's {needed}, which these scenarios lack. "
                "Use scenarios that have it, or a fixed annuity_rate (a real one for an indexed pension)."
            )
        self.plan, self.scenarios = plan, scenarios
        self.assets = asset_labels(scenarios.assets)
        self.last_age = min(plan.start_age + scenarios.years, latest_age(plan))
        self._kept = 1 - by_asset("fee", plan.fee, self.assets, at_most=0.2)
        self._costs = by_asset("cost_bps", plan.cost_bps, self.assets, at_most=2000) / 1e4
        self.wages, self.notices = self._wages()

    def account(self, years: int | None = None, paths: Any = slice(None)) -> Account:
        years = self.plan.years if years is None else years
        returns = self.scenarios.gross_returns[:years, :, paths]
        return Account(
            returns=returns if (self._kept == 1).all() else returns * self._kept[:, None],
            salaries=self.wages[:years, paths],
            balance=self.plan.opening_salaries,
            costs=self._costs,
            rebalanced=self.plan.strategy == "rebalanced",
        )

    def final_salary(self, age: int) -> Floats:
        lag = self.plan.final_salary == "last-year"
        salary: Floats = self.wages[max(age - self.plan.start_age - lag, 0)]
        return salary

    def target(self, age: int | None = None, paths: Any = slice(None)) -> Floats:
        """What the pension costs on each path at `age`, in first-year salaries."""
        plan = self.plan
        age = plan.retire_age if age is None else age
        years = age - plan.start_age
        rate: Any = plan.annuity_rate
        if plan.annuity in _YIELD_OF:
            rate = self.scenarios.series[_YIELD_OF[plan.annuity]][years, paths]
        price = mortality.annuity(plan.life_table, age, rate, years_ahead=years)
        target: Floats = plan.replacement * price * self.final_salary(age)[paths]
        return target

    def all_notices(self) -> tuple[Notice, ...]:
        plan = self.plan
        pricing = mortality.pricing_notices(plan.life_table, plan.retire_age, plan.annuity_rate)
        return (*self.scenarios.notices, *self.notices, *pricing)

    def _wages(self) -> tuple[Floats, tuple[Notice, ...]]:
        growth, simulated = self.plan.salary_growth, self.scenarios.series.get("wages")
        if growth is None and simulated is not None:
            return simulated if (simulated[0] == 1).all() else simulated / simulated[0], ()
        notices: tuple[Notice, ...] = ()
        if growth is None:
            growth = _SALARY_GROWTH
            message = f"These scenarios have no wages, so salary grows by {growth:.0%} a year."
            notices = (info("salary_growth_assumed", f"{message} Give salary_growth to change that."),)
        elif simulated is not None:
            message = f"Salary grows by {growth:.2%} a year, whatever the scenarios' own wages and prices do."
            notices = (info("wages_replaced", message),)
        index = (1.0 + growth) ** np.arange(self.scenarios.years + 1)
        return np.broadcast_to(index[:, None], (len(index), self.scenarios.paths)), notices
