"""How a way of investing turns out over many paths."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError
from fundkeel.core.result import Result
from fundkeel.core.tables import table
from fundkeel.core.units import Unit
from fundkeel.retirement._account import Account, Policy, yearly_return
from fundkeel.retirement._adjoint import Projector
from fundkeel.retirement._contribution import needed_rates
from fundkeel.retirement._kernels import compound, packed
from fundkeel.retirement._plan import Career, Plan
from fundkeel.retirement._rules import Rule, policy_of
from fundkeel.retirement._source import career_on, check_inputs
from fundkeel.retirement._tail import worst
from fundkeel.scenarios import ScenarioModel, Scenarios

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_CHANCES = (0.5, 0.75, 0.9, 0.95)

_MEASURES: dict[str, tuple[str, Unit]] = {
    "success": ("Chance of meeting the target", "percent"),
    "shortfall_probability": ("Chance of a shortfall", "percent"),
    "replacement_median": ("Replacement ratio, median", "percent"),
    "replacement_low": ("Replacement ratio, 5th percentile", "percent"),
    "average_return": ("Money-weighted return a year", "percent"),
    "yearly_return": ("Mean yearly return", "percent"),
    "sharpe": ("Sharpe ratio over the career", "number"),
    "yearly_sharpe": ("Sharpe ratio of a year", "number"),
    "shortfall_mean": ("Shortfall, mean", "number"),
    "shortfall_sd": ("Shortfall, standard deviation", "number"),
    "shortfall_cte": ("Shortfall, mean of the largest 5%", "number"),
    "surplus_mean": ("Surplus, mean", "number"),
    "surplus_sd": ("Surplus, standard deviation", "number"),
    "surplus_cte": ("Surplus, mean of the largest 5%", "number"),
}
_ROWS, _COLUMNS = pd.Index(_MEASURES), pd.Index(["value", "standard_error"])

Estimate = tuple[float, float]
"""A figure and its standard error. NaN is a figure that is not defined, or an error that is not estimated."""
_UNDEFINED = (math.nan, math.nan)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Outcome(Result):
    """The measures of Table 9 in Huang and Yang (2008), and more, for one strategy.

    `measures` has a `value` and a `standard_error` for each. Shortfall figures are over the paths that fall
    short and surplus figures over the rest, so they are NaN where there are none; so are the Sharpe ratios
    without an asset named cash. `funds` and `targets` are at retirement, by path, in first-year salaries.
    `fund_by_age` is by (age, path), in years of that age's salary. `contribution_for_success` is the rate
    that these weights would need for each chance, and `weights` is the mean held in each year.

    >>> from fundkeel.scenarios import Wilkie
    >>> outcome = score(Wilkie(), Plan(table="tw_annuity2_m", contribution_rate=0.2), "shares", paths=100)
    >>> outcome.fund_quantiles.shape
    (41, 5)
    """

    plan: Plan
    contribution_rate: float
    measures: pd.DataFrame
    funds: Floats
    targets: Floats
    fund_by_age: NDArray[np.float32]
    target_in_salaries: float
    contribution_for_success: pd.Series
    weights: pd.DataFrame

    @property
    def success(self) -> float:
        return float(np.mean(self.funds > self.targets))

    @cached_property
    def fund_quantiles(self) -> pd.DataFrame:
        """The 5th, 25th, 50th, 75th and 95th percentiles of `fund_by_age`."""
        places = [round(level * (len(self.funds) - 1)) for level in QUANTILES]
        ages = pd.RangeIndex(self.plan.start_age, self.plan.retire_age + 1, name="age")
        return pd.DataFrame([np.sort(row)[places] for row in self.fund_by_age], ages, QUANTILES, dtype=float)

    @property
    def replacement_ratios(self) -> Floats:
        """The pension that each path's fund buys, as a share of final salary."""
        return self.plan.replacement * self.funds / self.targets

    def tables(self) -> dict[str, pd.DataFrame]:
        units: dict[str, Unit] = {"value": "number", "standard_error": "number"}
        fan = self.fund_quantiles.set_axis([f"{level:.0%}" for level in QUANTILES], axis=1)
        return {
            "outcome": _captioned(self.measures, f"Outcome at {self.plan.retire_age}", units, self),
            "contributions": contributions_table({"Contribution rate": self}),
            "fund": table(
                fan, "The fund by age", units={"age": "integer"}, note="Percentiles, in years of salary."
            ),
        }


def _captioned(frame: pd.DataFrame, title: str, units: dict[str, Unit], outcome: Outcome) -> pd.DataFrame:
    labels, row_units = zip(*_MEASURES.values(), strict=True)
    note = (
        f"On {len(outcome.funds):,} paths, at a contribution rate of {outcome.contribution_rate:.2%}. "
        "Shortfall and surplus are over the paths that have one, in first-year salaries. Sharpe ratios "
        "need a cash asset."
    )
    frame = frame.set_axis(pd.Index(labels, name="measure"))
    return table(frame, title, units=units, row_units=row_units, note=note)


def comparison_table(outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
    frame = pd.DataFrame({name: outcome.measures["value"] for name, outcome in outcomes.items()})
    return _captioned(frame, "Strategies on the same paths", {}, next(iter(outcomes.values())))


def contributions_table(outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
    frame = pd.DataFrame({name: outcome.contribution_for_success for name, outcome in outcomes.items()})
    note = "Shares of salary, with the weights unchanged; n/a where the whole salary would not do."
    units: dict[str, Unit] = {"chance_of_success": "percent"}
    return table(frame, "The contribution rate for each chance", units=units, unit="percent", note=note)


def score(
    scenarios: ScenarioModel | Scenarios,
    plan: Plan,
    weights: Rule,
    *,
    paths: int | None = None,
    seed: int = 0,
) -> Outcome:
    """Follow given weights to retirement, on the paths that `glide_path` judges by for the same seed.

    `weights` is a fixed mix by name, a DataFrame with a row for each age from which a mix holds, a
    `Lifestyle` or a `Tipp`. The plan needs a `contribution_rate`.

    >>> from fundkeel.scenarios import Wilkie
    >>> plan = Plan(table="tw_annuity2_m", contribution_rate=0.3)
    >>> score(Wilkie(), plan, {"index_linked": 0.8, "shares": 0.2}, paths=500).success > 0.9
    True
    """
    check_inputs(scenarios, plan, paths)
    if plan.contribution_rate is None:
        raise InputError("Given weights are scored at a given rate. Set the plan's contribution_rate.")
    policy = policy_of("weights", weights, plan, pd.Index(scenarios.assets))
    career = career_on(scenarios, plan, years=plan.years, paths=paths, seed=seed)
    return Judge(career, plan.contribution_rate).outcome(policy)


class Judge:
    """Scores any number of policies on one set of paths at one contribution rate."""

    def __init__(self, career: Career, rate: float) -> None:
        self.career, self.rate = career, rate
        self.account, self.targets = career.account(), career.target()
        self._cash = next(
            (n for n, name in enumerate(career.scenarios.assets) if name.casefold() == "cash"), None
        )
        if self._cash is not None:
            in_cash = np.append(np.eye(len(career.assets))[self._cash], rate)
            funds = Projector(self.account, np.zeros(career.plan.years, dtype=np.int64)).grow(in_cash).final
            self._cash_return = _money_weighted(self.account, rate, funds)

    def outcome(self, policy: Policy) -> Outcome:
        career, plan = self.career, self.career.plan
        funds, weights, by_age, yearly = self._follow(policy)
        gaps, earned = funds - self.targets, _money_weighted(self.account, self.rate, funds)
        success, error = _mean((gaps > 0).astype(np.float64))
        ratios = np.sort(plan.replacement * funds / self.targets)
        measures = {
            "success": (success, error),
            "shortfall_probability": (1 - success, error),
            "replacement_median": _quantile(ratios, 0.5),
            "replacement_low": _quantile(ratios, 0.05),
            "average_return": _mean(earned),
            "sharpe": _UNDEFINED if self._cash is None else _sharpe(earned - self._cash_return),
            **yearly,
            **_gap_measures("shortfall", -gaps[gaps <= 0]),
            **_gap_measures("surplus", gaps[gaps > 0]),
        }
        ages = pd.RangeIndex(plan.start_age, plan.retire_age, name="age")
        return Outcome(
            plan=plan,
            contribution_rate=self.rate,
            measures=pd.DataFrame(
                np.array([measures[name] for name in _MEASURES]), _ROWS.copy(), _COLUMNS.copy()
            ),
            funds=funds,
            targets=self.targets,
            fund_by_age=by_age,
            target_in_salaries=float(np.median(self.targets / career.final_salary(plan.retire_age))),
            contribution_for_success=self._needed(policy, funds),
            weights=pd.DataFrame(weights, ages, career.assets),
            notices=career.all_notices(),
        )

    def _follow(self, policy: Policy) -> tuple[Floats, Floats, NDArray[np.float32], dict[str, Estimate]]:
        """One pass through the years, keeping only what the measures need."""
        account, start_age = self.account, self.career.plan.start_age
        years, paths = account.salaries.shape
        weights, by_age = [], np.full((years + 1, paths), account.balance, dtype=np.float32)
        total, excess_sum, excess_squares = np.zeros(paths), 0.0, 0.0
        for index, year in enumerate(account.years(policy, self.rate)):
            weights.append(year.weights if year.weights.ndim == 1 else year.weights.mean(axis=1))
            by_age[index + 1] = np.minimum(
                year.closing / self.career.final_salary(start_age + index + 1), 1e38
            )
            total += (earned := yearly_return(year))
            if self._cash is not None:
                excess = earned + 1 - account.returns[index, self._cash]
                excess_sum, excess_squares = excess_sum + excess.sum(), excess_squares + excess @ excess
        mean = excess_sum / (years * paths)
        variance = excess_squares / (years * paths) - mean**2
        sharpe = (mean / math.sqrt(variance), math.nan) if variance > 1e-20 else _UNDEFINED
        yearly = {"yearly_return": _mean(total / years), "yearly_sharpe": sharpe}
        return year.closing, np.array(weights), by_age, yearly

    def _needed(self, policy: Policy, funds: Floats) -> pd.Series:
        if self.account.balance == 0 and self.rate > 0 and getattr(policy, "pivots", None) is None:
            rates = needed_rates(lambda _: funds / self.rate, self.targets, _CHANCES, proportional=True)
        else:
            rates = needed_rates(
                lambda rate: self.account.final(policy, rate), self.targets, _CHANCES, proportional=False
            )
        return pd.Series(np.where(rates <= 1, rates, np.nan), pd.Index(_CHANCES, name="chance_of_success"))


def _money_weighted(account: Account, rate: float, funds: Floats) -> Floats:
    """The y at which the payments grow to each fund, by Newton's method on the logarithm of both sides."""
    opening = account.balance + rate * account.salaries[0]
    emptied = (funds <= 1e-200) | (opening <= 0)
    if emptied.any():
        earned = np.full(len(funds), -1.0)
        if not emptied.all():
            earned[~emptied] = _money_weighted(account.part(~emptied), rate, funds[~emptied])
        return earned
    # The logarithm of the payments' value is convex in ln(1 + y), so Newton's method cannot fail.
    salaries = packed(account.salaries)
    force = np.log(funds / (account.balance + rate * salaries.sum(axis=0))) * 2 / (len(salaries) + 1)
    for _ in range(50):
        growth, value, slope = np.exp(force), opening.copy(), np.zeros_like(funds)
        compound(salaries, float(rate), growth, value, slope)
        step = np.log(value * growth / funds) / (1 + growth * slope / value)
        force -= step
        if np.abs(step).max() < 1e-5:  # the next would be below 1e-9
            break
    return np.asarray(np.expm1(force))


def _mean(values: Floats) -> Estimate:
    error = values.std(ddof=1) / math.sqrt(len(values)) if len(values) > 1 else math.nan
    return float(values.mean()), float(error)


def _quantile(ordered: Floats, level: float) -> Estimate:
    """Its error is half the gap between the order statistics one binomial deviation either side."""
    last, reach = len(ordered) - 1, math.sqrt(level * (1 - level) / len(ordered))
    low, middle, high = (ordered[round(max(level + side * reach, 0) * last)] for side in (-1, 0, 1))
    return float(middle), float(high - low) / 2


def _sharpe(excess: Floats) -> Estimate:
    spread = float(excess.std(ddof=1))
    if spread < 1e-10:
        return _UNDEFINED
    ratio, standard = float(excess.mean()) / spread, (excess - excess.mean()) / spread
    return ratio, _mean(standard - ratio * standard**2 / 2)[1]


def _gap_measures(name: str, gaps: Floats) -> dict[str, Estimate]:
    found = dict.fromkeys(("mean", "sd", "cte"), _UNDEFINED)
    if len(gaps):
        weights, edge = worst(gaps, 0.05 * len(gaps))
        found["mean"] = _mean(gaps)
        found["cte"] = float(weights @ gaps / weights.sum()), _mean(np.maximum(gaps - edge, 0) / 0.05)[1]
    if len(gaps) > 1:
        spread = float(gaps.std(ddof=1))
        found["sd"] = spread, _mean((gaps - gaps.mean()) ** 2)[1] / (2 * spread) if spread else 0.0
    return {f"{name}_{key}": estimate for key, estimate in found.items()}
