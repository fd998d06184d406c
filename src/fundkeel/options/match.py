"""The options of `fundkeel match`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from fundkeel.options.balance_sheet import (
    BondOptions,
    LiabilityOptions,
    Lot,
    MaxFace,
    MaxWeight,
    refuse_unused,
)
from fundkeel.options.fields import File, within


class MatchOptions(BondOptions, LiabilityOptions):
    bonds: File = Field(description="Bonds on offer, with their coupon, maturity and clean price to buy.")
    carry: bool = Field(True, description="Keep the cash left on one date for later ones.")
    initial_cash: bool = Field(
        True, description="With carry, hold cash from the start where that is cheaper."
    )
    reinvest: Annotated[float, within(-0.1, 0.2)] = Field(0.0, description="The yearly rate earned on cash.")
    lot: Lot = None
    max_face: MaxFace = None
    max_weight: MaxWeight = None
    gap: Annotated[float, within(0, 0.5)] = Field(
        1e-4, description="With lots, stop within this share of the least cost."
    )
    time_limit: Annotated[float, Field(gt=0, le=86400)] = Field(
        30.0, description="With lots, the most seconds to search."
    )

    @model_validator(mode="after")
    def _check_match(self) -> Self:
        if self.lot is None:
            refuse_unused(self, ["gap", "time_limit"], "without {lot}")
        refuse_unused(self, ["member_age"], "on a match, which has no stresses")
        if not self.real:
            refuse_unused(self, ["cpi"], "without {real}, as only fixed bonds are bought")
            if self.inflation is not None:
                raise ValueError(
                    "fixed bonds cannot match {inflation}; give amounts in today's money, and {real}"
                )
        return self
