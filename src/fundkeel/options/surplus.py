"""The options of `fundkeel surplus`."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from fundkeel.options.balance_sheet import AssetOptions, refuse_unused
from fundkeel.options.base import ParallelOptions
from fundkeel.options.fields import ByName, Confidence, CostBps, File, Many, Money, Paths, Share, within
from fundkeel.options.market import Correlation, MarketOptions

Method = Literal[
    "fixed-mix", "hedge", "mean-variance", "dynamic", "search", "regression", "stochastic",
    "robust-budget", "robust-ellipsoid", "robust-plan",
]  # fmt: skip

_USED_BY = {
    "branches": "stochastic",
    "budget": "robust-budget",
    "radius": "robust-ellipsoid",
    "max_loss": "robust-plan",
}


class SurplusOptions(ParallelOptions, AssetOptions, MarketOptions):
    mix: ByName[Share] | None = Field(
        None, description="Each growth asset's share of the fund, such as Equities=0.3,Property=0.1."
    )
    contributions: Money = Field(0.0, description="Money paid in at the start of every year.")
    premiums: ByName[Annotated[float, within(-0.2, 0.3)]] | None = Field(
        None,
        description="Each growth asset's expected return over cash; a quarter of its volatility by default.",
    )
    correlations: Many[Correlation] | None = Field(
        None,
        description="Of growth assets: one for all pairs (0.6 by default), or the upper triangle by rows.",
    )
    returns: File | None = Field(
        None, description="Prices or returns of the growth assets, for their volatilities and correlations."
    )
    term_premium: Annotated[float, within(-0.05, 0.05)] | None = Field(
        None, description="A ten-year zero-coupon bond's expected return over cash; 0 by default."
    )
    longevity_volatility: Annotated[float, within(0, 0.1)] | None = Field(
        None,
        description="What longevity does to the liabilities in a year. By default the table's, or 0.015.",
    )
    methods: Many[Method] = Field(get_args(Method), description="The policies to set beside the fixed mix.")
    years: Annotated[int, Field(ge=1, le=50)] | None = Field(
        None, description="Years to look ahead. By default the duration, at most 10, or a guarantee's term."
    )
    objective: Literal["power", "shortfall"] = Field(
        "power", description="Judge the final funding ratio by a power utility, or by its gap from a target."
    )
    risk_aversion: Annotated[float, Field(ge=0.1, le=20)] = Field(
        5.0, description="Of the power utility, and of the mean-variance portfolios."
    )
    target: Annotated[float, within(0.1, 5)] = Field(1.0, description="The funding ratio aimed at.")
    shortfall_penalty: Annotated[float, Field(ge=1, le=1000)] = Field(
        4.0, description="How many times more a shortfall counts than a surplus."
    )
    premium_cut: Annotated[float, within(0, 2)] = Field(
        0.5, description="The share of each growth premium that may not come."
    )
    budget: Annotated[float, Field(ge=0, le=1000)] | None = Field(
        None, description="How many premiums may fall short at once. By default half, and at least one."
    )
    radius: Annotated[float, Field(ge=0, le=10)] = Field(
        1.0, description="Size of the ellipsoid of premiums, in premium cuts."
    )
    max_loss: Share = Field(0.03, description="The funding ratio that the robust plan may put at risk.")
    branches: Many[Annotated[int, Field(ge=3, le=10**9)]] = Field(
        (8, 4, 4), description="Branches at each stage of the scenario tree."
    )
    cost_bps: CostBps = 0.0
    confidence: Confidence = 0.95
    paths: Paths = 10_000

    @model_validator(mode="after")
    def _check_surplus(self) -> Self:
        if self.holdings is None:
            if self.assets is None:
                raise ValueError("give the fund's value as {assets}, or {holdings} with {bonds}")
            refuse_unused(self, ["bonds"], "without {holdings}")
        if self.guarantee is not None:
            refuse_unused(self, ["longevity_volatility"], "on a guarantee")
        if self.returns is not None:
            refuse_unused(self, ["volatilities", "correlations"], "with {returns}, which gives them")
        if self.objective == "power":
            refuse_unused(self, ["target", "shortfall_penalty"], "unless {objective} is shortfall")
        for option, method in _USED_BY.items():
            if method not in self.methods:
                refuse_unused(self, [option], f"unless {{methods}} has {method}")
        return self
