"""The options of `fundkeel attribute`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fundkeel.options.fields import Confidence, Currency, End, Estimator, File, Many, PeriodsPerYear, Start
from fundkeel.options.reading import ReadsFiles

_FACTOR_MODEL = ("exposures", "factor_covariance", "specific_variances")
_NEED_RETURNS = (
    "factors", "riskless", "probabilities", "covariance", "half_life", "realised", "rebalanced",
    "fund_returns", "rolling", "start", "end",
)  # fmt: skip


class AttributeOptions(ReadsFiles):
    positional = ("returns",)

    returns: File | None = Field(
        None, description="Prices or returns of the assets, or scenarios. Leave it out for a risk model."
    )
    weights: File = Field(description="The holdings: asset and weight or amount, for one date or by date.")
    benchmark: File | None = Field(None, description="The benchmark's weights. Risk is then active risk.")
    groups: File | None = Field(None, description="A table of asset and group, such as sector or manager.")
    group_by: Annotated[str, Field(min_length=1)] | None = Field(
        None, description="The heading of the column of groups to use, if that table has several."
    )
    cash: Many[str] | None = Field(None, description="Holdings that are riskless and have no returns.")
    assets: Annotated[float, Field(gt=0, le=1e18)] | None = Field(
        None, description="The value of the fund, to give risk in money too. Amounts held imply it."
    )
    currency: Currency = None

    measure: Literal["volatility", "cvar"] = Field(
        "volatility", description="Annual volatility, or CVaR over one period."
    )
    estimator: Estimator | None = Field(
        None, description="How CVaR is estimated: by default historical, or gaussian for a risk model."
    )
    confidence: Confidence = 0.95
    covariance: Literal["sample", "ewma", "ledoit-wolf", "constant-correlation"] = Field(
        "sample", description="How the covariance is estimated from the returns."
    )
    half_life: Annotated[float, Field(ge=1, le=1e6)] | None = Field(
        None, description="Rows in which a return's weight halves, for ewma."
    )
    probabilities: File | None = Field(None, description="A probability for each row of the returns.")

    factors: File | None = Field(None, description="Returns of factors by date, to fit a factor model to.")
    riskless: str | None = Field(None, description="The factors' column of the riskless rate, if not RF.")
    factor_groups: File | None = Field(None, description="A table of factor and group, such as style.")
    exposures: File | None = Field(None, description="A risk model's exposures of assets to factors.")
    factor_covariance: File | None = Field(None, description="That model's covariance of the factors.")
    specific_variances: File | None = Field(
        None, description="That model's specific variance or volatility of each asset."
    )
    asset_covariance: File | None = Field(None, description="A covariance of the assets, as the risk model.")

    realised: bool = Field(False, description="Split the risk that was run. Weights by date imply it.")
    rebalanced: bool = Field(False, description="Hold dated weights fixed until the next, with no drift.")
    fund_returns: File | None = Field(
        None, description="The fund's own prices or returns, to show the realised risk left unexplained."
    )
    rolling: Annotated[int, Field(ge=4, le=10**6)] | None = Field(
        None, description="Also show contributions over time, on windows of this many rows."
    )
    drill_down: Many[str] | None = Field(
        None, description="Assets, factors or groups whose correlation with the portfolio to explain."
    )
    start: Start = None
    end: End = None
    periods_per_year: PeriodsPerYear = None

    def changed(self, *names: str) -> list[str]:
        """Those of these options that are not at their default."""
        return [name for name in names if getattr(self, name) != type(self).model_fields[name].default]

    @model_validator(mode="after")
    def _check_one_source_of_risk(self) -> Self:
        model = self.changed(*_FACTOR_MODEL)
        sources = [*self.changed("returns", "asset_covariance"), *model[:1]]
        if not sources:
            raise ValueError("give {returns}, or a risk model in {exposures} or {asset_covariance}")
        if len(sources) > 1:
            raise ValueError(f"{{{sources[0]}}} and {{{sources[1]}}} both say what the risk is; give one")
        if 0 < len(model) < len(_FACTOR_MODEL):
            raise ValueError("a factor model needs {exposures}, {factor_covariance} and {specific_variances}")
        if self.returns is None:
            for name in self.changed(*_NEED_RETURNS):
                raise ValueError(f"{{{name}}} needs {{returns}}, and cannot go with a risk model")
            if self.estimator not in (None, "gaussian"):
                raise ValueError("a risk model has no history, so its {estimator} is gaussian")
        return self

    @model_validator(mode="after")
    def _check_options_apply(self) -> Self:
        for name, needed in (
            ("group_by", ("groups",)),
            ("riskless", ("factors",)),
            ("factor_groups", ("factors", "exposures")),
        ):
            if self.changed(name) and not self.changed(*needed):
                raise ValueError(f"{{{name}}} has no effect without {{{needed[0]}}}; leave it out")
        if (self.covariance == "ewma") != (self.half_life is not None):
            raise ValueError("{covariance} ewma and {half_life} (in rows, such as 63) go together; give both")
        return self
