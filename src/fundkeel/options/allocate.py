"""The options of `fundkeel allocate`."""

from typing import Self

from pydantic import Field, model_validator

from fundkeel.options.allocation_rule import AllocationRuleOptions
from fundkeel.options.fields import Currency, Date, File


class AllocateOptions(AllocationRuleOptions):
    start: Date | None = Field(
        None, description="First date to use. Without a window, all rows from it are used."
    )
    end: Date | None = Field(None, description="The date of the decision. Nothing later is read.")
    holdings: File | None = Field(
        None,
        description="Today's portfolio, as asset and weight or asset and amount. The trades are then listed.",
    )
    currency: Currency = None

    @model_validator(mode="after")
    def _check_holdings_given(self) -> Self:
        if self.max_turnover is not None and self.holdings is None:
            raise ValueError("{max_turnover} needs {holdings}")
        return self
