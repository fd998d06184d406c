"""Options of `fundkeel glide-path`."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fundkeel.options.base import ParallelOptions
from fundkeel.options.careers import ProjectionOptions, Shares
from fundkeel.options.fields import Age, Level, Rate, Share, within


def _years_or_static(value: Any) -> Any:
    if value == "static":
        return value
    if not (str(value).strip().isdecimal() and 1 <= int(value) <= 120):
        raise ValueError("give a whole number of years from 1 to 120, or static")
    return int(value)


_LIMITS = ("risk_limit", "measure", "confidence", "tail", "return_measure", "last_retire_age")


class GlidePathOptions(ParallelOptions, ProjectionOptions):
    objective: Literal["squared-error", "shortfall", "ratio", "lowest-contribution", "highest-return"] = (
        Field("squared-error", description="What the weights are chosen for.")
    )
    contribution_rate: Share | None = Field(
        None, description="Share of salary paid in. By default it is chosen too."
    )
    max_contribution_rate: Annotated[float, within(0.001, 1)] = Field(
        1.0, description="The most that may be chosen."
    )
    block_years: Annotated[int | Literal["static"], BeforeValidator(_years_or_static)] = Field(
        5, description="Years for which each set of weights holds, or static for one set."
    )
    min_weight: Shares = Field(0.0, description="Least weight: one for all assets, or asset=weight pairs.")
    max_weight: Shares = Field(1.0, description="Greatest weight: one for all assets, or asset=weight pairs.")
    responsive: bool = Field(False, description="Let the weights respond to how well funded the member is.")
    solver: Literal["gradient", "genetic"] = Field(
        "gradient", description="The search: gradient, or the far slower genetic, on 4,000 paths by default."
    )
    target_multiple: Annotated[float, within(0.1, 10)] = Field(
        1.0, description="For squared-error and shortfall: aim at this multiple of the target."
    )
    unbiased: bool = Field(False, description="For squared-error: make the mean fund equal the mean target.")
    risk_aversion: Annotated[float, Field(ge=1e-9, le=1000)] = Field(
        0.001, description="For ratio: the weight on the variance, in first-year salaries."
    )
    success: Annotated[float, within(0.25, 0.999)] = Field(
        0.9, description="For lowest-contribution: the chance of meeting the target."
    )
    risk_limit: float | None = Field(
        None, description="For highest-return: the most risk, as a share of the target."
    )
    measure: Literal["cte", "var", "variance"] = Field("cte", description="The risk that is limited.")
    confidence: Level = Field(0.75, description="Confidence of the CTE or VaR.")
    tail: Literal["unconditional", "conditional"] = Field(
        "unconditional", description="The worst of all paths or, as in the paper, of those that fall short."
    )
    return_measure: Literal["realised", "policy-average"] = Field(
        "realised", description="The account's own return or, as in the paper, that of the weights alone."
    )
    margin: Annotated[float, within(0, 0.5)] = Field(
        0.0, description="How far inside the risk limit, or above the chance of success, to aim."
    )
    last_retire_age: Age | None = Field(
        None, description="For highest-return: solve each age up to this one."
    )
    risk_limit_step: Rate = Field(0.0, description="Change in the risk limit with each later retirement age.")

    @model_validator(mode="after")
    def _check_objective(self) -> Self:
        goal, fixed = self.objective, self.contribution_rate is not None
        other = f"with {{objective}} {goal}"
        self.refuse_unless(goal in ("squared-error", "shortfall"), other, "target_multiple")
        self.refuse_unless(goal == "squared-error", other, "unbiased")
        self.refuse_unless(goal == "ratio", other, "risk_aversion")
        self.refuse_unless(goal == "lowest-contribution", other, "success")
        self.refuse_unless(goal == "highest-return", other, *_LIMITS)
        self.refuse_unless(goal in ("lowest-contribution", "highest-return"), other, "margin")
        self.refuse_unless(self.measure != "variance", "on a variance", "confidence", "tail")
        self.refuse_unless(not fixed, "with a fixed {contribution_rate}", "max_contribution_rate", "unbiased")
        by_age = self.last_retire_age is not None
        self.refuse_unless(by_age, "without {last_retire_age}", "risk_limit_step", "workers", "scheduler")
        if goal in ("shortfall", "highest-return") and not fixed:
            raise ValueError(
                f"paying more always helps {{objective}} {goal}, so give a {{contribution_rate}}"
            )
        if goal == "lowest-contribution" and fixed:
            raise ValueError("{objective} lowest-contribution finds the {contribution_rate}; leave that out")
        if goal == "highest-return" and self.risk_limit is None:
            raise ValueError("{objective} highest-return needs a {risk_limit}, such as 0.4")
        if self.last_retire_age is not None and self.last_retire_age < self.retire_age:
            raise ValueError(f"{{last_retire_age}} cannot be before {{retire_age}} ({self.retire_age})")
        return self
