"""An optimised glide path and the evidence for it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fundkeel.core.result import Result
from fundkeel.core.tables import summary_table, table
from fundkeel.core.units import Unit
from fundkeel.retirement._objectives import HighestReturn, LowestContribution, Objective
from fundkeel.retirement._outcome import Outcome, comparison_table, contributions_table
from fundkeel.retirement._plan import Plan
from fundkeel.retirement._validation import DelayedAge

OPTIMUM = "Optimum"

_OBJECTIVE_LABELS = {
    "squared-error": "Mean squared gap to the target",
    "shortfall": "Mean squared shortfall",
    "ratio": "Mean fund over cost and risk",
    "lowest-contribution": "Contribution rate",
    "highest-return": "Average yearly return",
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class GlidePath(Result):
    """`weights` has a row for each block, labelled with the age from which it holds.

    `outcome`, `comparisons` and `success` are from fresh paths. `validation` sets the `objective`, `success`
    and any `risk` on the fitted paths beside those. For responsive weights, `weights` is the mean held, and
    `response` gives by age the `pivot` (a fund in years of salary) and the portfolios `behind` and `ahead`.
    `returns` describes the scenarios, `as_of` dates any history behind them, and `paths` counts the fitted.

    >>> from fundkeel import retirement, scenarios
    >>> found = retirement.glide_path(scenarios.Wilkie(), Plan(table="tw_annuity2_m"), paths=200)
    >>> list(found.validation)
    ['fitted', 'fresh', 'standard_error']
    """

    plan: Plan
    objective: Objective
    weights: pd.DataFrame
    contribution_rate: float
    outcome: Outcome
    comparisons: Mapping[str, Outcome]
    validation: pd.DataFrame
    delayed_age: DelayedAge | None
    response: pd.DataFrame | None
    returns: pd.DataFrame
    as_of: pd.Timestamp | None
    paths: int
    converged: bool

    @property
    def success(self) -> float:
        return self.outcome.success

    @property
    def strategies(self) -> dict[str, Outcome]:
        """The optimum's outcome and those that it is compared with."""
        return {OPTIMUM: self.outcome, **self.comparisons}

    def tables(self) -> dict[str, pd.DataFrame]:
        held = "the whole fund" if self.plan.strategy == "rebalanced" else "new money"
        note = f"Shares of {held}, up to retirement at {self.plan.retire_age}."
        if self.response is not None:
            note += " They respond to the funding level, and these are their means."
        own = self.outcome.tables()
        tables = {
            "weights": table(
                self.weights, "Glide path", units={"from_age": "integer"}, unit="percent", note=note
            ),
            "outcome": own["outcome"],
            "validation": self._validation_table(),
            "contributions": contributions_table(self.strategies),
        }
        if self.comparisons:
            tables["comparison"] = comparison_table(self.strategies)
        if self.delayed_age is not None:
            rows: dict[str, tuple[Any, Unit]] = {
                "Mean age at which they can retire": (self.delayed_age.mean, "years"),
                "Share that never can": (self.delayed_age.never, "percent"),
            }
            note = "The fresh paths in the tail, working on under the last block's weights."
            tables["delay"] = summary_table("Delayed retirement", rows, note=note)
        if self.response is not None:
            tables |= _response_tables(self.response, self.weights.index)
        units: dict[str, Unit] = {"mean": "percent", "volatility": "percent"}
        returns = table(self.returns, "Simulated returns", units=units, note="Over one year, before fees.")
        return {**tables, "fund": own["fund"], "returns": returns}

    def _validation_table(self) -> pd.DataFrame:
        objective = self.objective
        as_rate = isinstance(objective, HighestReturn | LowestContribution)
        labels = [_OBJECTIVE_LABELS[objective.name], "Chance of meeting the target"]
        row_units: list[Unit] = ["percent" if as_rate else "number", "percent"]
        if isinstance(objective, HighestReturn):
            labels.append(f"{risk_label(objective)}, limit {objective.risk_limit:g}")
            row_units.append("number")
        return table(
            self.validation.set_axis(pd.Index(labels, name="measure")),
            "Fitted against fresh paths",
            units=dict.fromkeys(self.validation, "number"),
            row_units=row_units,
            note=(
                f"{self.paths:,} fitted and {len(self.outcome.funds):,} fresh paths. The error is the fresh "
                "figure's."
            ),
        )


def risk_label(objective: HighestReturn) -> str:
    if objective.measure == "variance":
        return "Variance of fund / target"
    name = f"{'CTE' if objective.measure == 'cte' else 'VaR'} {100 * objective.confidence:g}"
    return f"{'Conditional ' if objective.tail == 'conditional' else ''}{name} / target"


def _response_tables(response: pd.DataFrame, starts: pd.Index) -> dict[str, pd.DataFrame]:
    units: dict[str, Unit] = {"from_age": "integer"}
    tables = {
        side: table(response[side].loc[starts], f"Weights when well {side}", units=units, unit="percent")
        for side in ("behind", "ahead")
    }
    note = (
        "The fund after the year's contribution, in years of salary, at which the two portfolios are held "
        "equally. At r times it, the share of that for a fund ahead is r^8 / (1 + r^8)."
    )
    tables["pivots"] = table(
        response["pivot"], "Pivots", units={"age": "integer", "fund": "number"}, note=note
    )
    return tables
