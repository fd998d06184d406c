"""The options that `replicate` and `surplus` share: the market's risk, and an insurer's guarantee."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from fundkeel.options.balance_sheet import KEYS, CurveOptions, Keys, LiabilityOptions, refuse_unused
from fundkeel.options.fields import ByName, File, Seed, Share, within
from fundkeel.options.reading import Reading

Correlation = Annotated[float, within(-1, 1)]

_PAYMENT_OPTIONS = ("timing", "real", "inflation", "table", *Reading.model_fields)


class MarketOptions(CurveOptions, LiabilityOptions):
    liabilities: File | None = Field(  # type: ignore[assignment]
        None, description="Payments as date and amount, or members. Leave it out for a guarantee."
    )
    guarantee: Annotated[float, Field(ge=1e-9, le=1e15)] | None = Field(
        None, description="In place of a file: the amount on which an insurer guarantees a return."
    )
    guaranteed_rate: Annotated[float, within(-0.05, 0.15)] | None = Field(
        None, description="The return guaranteed each year."
    )
    term: Annotated[int, Field(ge=1, le=50)] | None = Field(
        None, description="Years until the guarantee is paid."
    )
    participation: Share = Field(
        0.0, description="The policyholders' share of the first growth asset's gain beyond the guarantee."
    )
    keys: Keys = KEYS
    rate_volatility: Annotated[float, within(0.0001, 0.03)] | None = Field(
        None, description="Yearly volatility of zero rates. By default the curve file's history, or 0.009."
    )
    key_correlation: Share | None = Field(
        None, description="Correlation of rates whose terms are tenfold apart. By default history, or 0.75."
    )
    breakeven_volatility: Annotated[float, within(0, 0.03)] | None = Field(
        None, description="Yearly volatility of expected inflation; 0.004 by default."
    )
    breakeven_rate_correlation: Correlation | None = Field(
        None, description="Correlation of expected inflation with interest rates; 0.3 by default."
    )
    volatilities: ByName[Annotated[float, within(0.005, 0.6)]] | None = Field(
        None, description="Yearly volatility of each growth asset, such as Equities=0.18; 0.16 by default."
    )
    growth_rate_correlation: Correlation | None = Field(
        None, description="Correlation of growth assets with interest rates; 0 by default."
    )
    seed: Seed = 0

    @model_validator(mode="after")
    def _check_one_liability(self) -> Self:
        if self.guarantee is None:
            refuse_unused(self, ["guaranteed_rate", "term", "participation"], "without {guarantee}")
            if self.liabilities is None:
                raise ValueError(
                    "give a file of liabilities, or {guarantee} with {guaranteed_rate} and {term}"
                )
        elif self.liabilities is not None:
            raise ValueError("give a file of liabilities or {guarantee}, not both")
        elif self.guaranteed_rate is None or self.term is None:
            raise ValueError("{guarantee} needs {guaranteed_rate} and {term}")
        else:
            refuse_unused(self, _PAYMENT_OPTIONS, "on a guarantee")
        if self.inflation is None and getattr(self, "cpi", None) is None:
            refuse_unused(self, ["breakeven_volatility", "breakeven_rate_correlation"], "without {inflation}")
        return self
