"""Options of `fundkeel pension`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from fundkeel.options.careers import CareerOptions, Fee, Salary
from fundkeel.options.fields import Age, Currency, Many, Rate, Share, within


class PensionOptions(CareerOptions):
    monthly_salary: Salary = Field(description="Pay at the start age.")
    contribution_rate: Annotated[Many[Share], Field(max_length=100)] = Field(
        description="Share of salary paid in. Several give a grid."
    )
    annual_return: Annotated[Many[Rate], Field(max_length=100)] = Field(
        description="Yearly return before fees. Several give a grid."
    )
    salary_growth: Rate = Field(0.03, description="Yearly pay rise.")
    longevity_age: Age | None = Field(
        None, description="The pension is certain up to this age, and for life after it. By default 80."
    )
    expense_load: Annotated[float, within(0, 0.5)] = Field(
        0.05, description="Share of the longevity annuity's premium that goes in expenses."
    )
    fee: Fee = Field(0.0, description="Yearly charge on the fund.")
    currency: Currency = None

    @model_validator(mode="after")
    def _check_longevity_age(self) -> Self:
        if self.longevity_age is not None and self.longevity_age < self.retire_age:
            raise ValueError(f"{{longevity_age}} cannot be before {{retire_age}} ({self.retire_age})")
        return self
