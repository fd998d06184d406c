"""The options of `fundkeel replicate`."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from fundkeel.options.balance_sheet import BondOptions, Terms, refuse_unused
from fundkeel.options.fields import Many, Paths
from fundkeel.options.market import MarketOptions

Method = Literal["balance-sheet", "aggregate", "annual"]


class ReplicateOptions(BondOptions, MarketOptions):
    methods: Many[Method] = Field(get_args(Method), description="The methods to fit and compare.")
    maturities: Terms | None = Field(
        None, description="Terms of the zero-coupon bonds on offer. By default one for each year's payments."
    )
    norm: Literal["l2", "l1"] = Field("l2", description="Fit squared errors (l2) or absolute ones (l1).")
    short_sales: bool = Field(False, description="Allow negative holdings.")
    ridge: Annotated[float, Field(ge=0, le=100)] = Field(
        0.0, description="A penalty on large positions, such as 0.0001."
    )
    paths: Paths = 1000

    @model_validator(mode="after")
    def _check_replication(self) -> Self:
        if not self.participation:
            refuse_unused(self, ["volatilities", "growth_rate_correlation"], "without {participation}")
        if len(self.volatilities or ()) > 1:
            raise ValueError("a bonus follows one growth asset, so name only that in {volatilities}")
        if self.norm == "l1":
            refuse_unused(self, ["ridge"], "with the l1 {norm}")
        refuse_unused(self, ["member_age"], "here, since longevity is not replicated")
        refuse_unused(self, ["cpi"], "here, since only fixed-rate bonds are taken from {bonds}")
        return self
