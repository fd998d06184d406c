"""Options of `fundkeel retirement-age`."""

from typing import Self

from pydantic import Field, model_validator

from fundkeel.options.careers import ProjectionOptions
from fundkeel.options.fields import Age, Share


class RetirementAgeOptions(ProjectionOptions):
    retire_age: Age = Field(65, description="The age hoped for, at which a lifestyle rule also ends.")
    contribution_rate: Share = Field(description="Share of salary paid in.")

    @model_validator(mode="after")
    def _check_one_rule(self) -> Self:
        rules = self.changed(("weights", "mix", "lifestyle_years", "tipp_floor"))
        if len(rules) > 1:
            raise ValueError(f"{{{rules[0]}}} and {{{rules[1]}}} are two ways to invest; give one")
        self.refuse_unless(self.generator != "file", "when the paths come from a file", "seed")
        return self
