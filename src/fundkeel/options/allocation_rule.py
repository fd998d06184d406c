"""The options that describe an allocation rule, alike in `allocate` and `backtest`."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fundkeel.options.fields import (
    ByName,
    Confidence,
    Estimator,
    File,
    PeriodsPerYear,
    Rate,
    Returns,
    Seed,
    within,
)
from fundkeel.options.reading import ReadsFiles
from fundkeel.options.regime_signal import RegimeSwitchOptions

EVERY_ASSET = "*"


def _one_for_all(value: Any) -> Any:
    by_name = value is None or isinstance(value, dict) or "=" in str(value)
    return value if by_name else {EVERY_ASSET: value}


OneForAll = BeforeValidator(_one_for_all)
Weight = Annotated[float, within(-10, 10)]
PerAsset = Annotated[ByName[Weight] | None, OneForAll]
Method = Literal[
    "mcc",
    "risk-budget",
    "min-cvar",
    "min-variance",
    "inverse-volatility",
    "equal-weight",
    "fixed",
    "thesis-literal",
]


class _StrategyOptions(ReadsFiles):
    """A class of their own, so that the help lists them before the regime's."""

    positional = ("returns",)

    returns: Returns
    method: Method = Field(
        "mcc", description="How to choose the weights. mcc makes the largest CVaR contribution least."
    )
    measure: Literal["cvar", "volatility"] | None = Field(
        None,
        description=(
            "The risk to share out and report: cvar, or volatility. By default cvar, except for min-variance."
        ),
    )
    estimator: Estimator = Field("corrected", description="How CVaR is estimated.")
    confidence: Confidence = 0.95
    horizon: Annotated[int, Field(ge=1, le=10_000)] | None = Field(
        None, description="Rows over which risk is measured. By default a month: 21 daily rows, or 1 monthly."
    )
    horizon_rule: Literal["sqrt", "iid", "overlapping"] = Field(
        "sqrt", description="Reach the horizon by its square root, by scaling each moment, or by compounding."
    )
    window: Annotated[int, Field(ge=4, le=10**7)] | None = Field(
        None, description="Rows to estimate on. By default 990 of daily data, otherwise ten years."
    )
    budgets: Annotated[ByName[Annotated[float, Field(ge=0, le=1e6)]] | None, OneForAll] = Field(
        None, description="Shares of risk for risk-budget, such as Equities=2,*=1. By default all alike."
    )
    weights: File | None = Field(None, description="A table of asset and weight, for the method fixed.")
    cap: Annotated[float, within(0, 0.999), Field(gt=0)] | None = Field(
        None, description="Highest CVaR over the horizon. With a regime, it holds only in turbulent months."
    )
    if_infeasible: Literal["min-cvar", "cash", "error"] = Field(
        "min-cvar",
        description=(
            "If nothing meets the cap: hold min-cvar, scale it down into cash, or stop with an error."
        ),
    )
    when_turbulent: Literal["cap", "min-cvar"] = Field(
        "cap", description="In turbulent months, apply the cap or move to min-cvar."
    )
    min_weight: PerAsset = Field(
        None, description="Lowest weight: one number for all, or Equities=0.1,*=0.02. By default 0."
    )
    max_weight: PerAsset = Field(None, description="Highest weight: one number for all, or by name.")
    groups: File | None = Field(None, description="A table of asset and group.")
    group_min: ByName[Weight] | None = Field(None, description="Lowest weight of groups, such as Growth=0.3.")
    group_max: ByName[Weight] | None = Field(None, description="Highest weight of groups.")
    min_risk_share: PerAsset = Field(
        None, description="Lowest share of risk: for every asset, or by asset or group."
    )
    max_risk_share: PerAsset = Field(
        None, description="Highest share of risk: for every asset, or by asset or group."
    )
    min_return: Rate | None = Field(None, description="Lowest mean return a year, as measured in the window.")
    max_turnover: Annotated[float, within(0, 4)] | None = Field(
        None, description="Most that may be bought plus sold at one rebalancing, as a share of the portfolio."
    )
    restarts: Annotated[int, Field(ge=0, le=1000)] = Field(
        0, description="Extra random starts in the search for mcc."
    )
    seed: Seed = 0
    periods_per_year: PeriodsPerYear = None


class AllocationRuleOptions(RegimeSwitchOptions, _StrategyOptions):
    """`jobs.allocation_rule.load_strategy` reads them."""

    @model_validator(mode="after")
    def _check_rule_options_apply(self) -> Self:
        for is_wrong, remedy in (
            (self.budgets and self.method != "risk-budget", "{budgets} needs {method} risk-budget"),
            (self.weights and self.method != "fixed", "{weights} needs {method} fixed"),
            (self.method == "fixed" and not self.weights, "{method} fixed needs {weights}"),
            (self.restarts and self.method != "mcc", "{restarts} needs {method} mcc"),
            ((self.group_min or self.group_max) and not self.groups, "a limit on a group needs {groups}"),
            (self.if_infeasible != "min-cvar" and not self.cap, "{if_infeasible} needs {cap}"),
            (
                self.when_turbulent != "cap" and self.cap,
                "{cap} has no effect with {when_turbulent} min-cvar; leave one out",
            ),
            (
                self.when_turbulent != "cap" and not self.has_regime,
                "{when_turbulent} needs {regime_from} or {regime_indicator}",
            ),
            (
                self.method == "thesis-literal" and self.estimator in ("gaussian", "historical"),
                "{method} thesis-literal has its own estimator; leave {estimator} out",
            ),
        ):
            if is_wrong:
                raise ValueError(remedy)
        return self
