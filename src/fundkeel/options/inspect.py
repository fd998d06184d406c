"""The options of `inspect`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from fundkeel.options.fields import File
from fundkeel.options.reading import ReadsFiles


class InspectOptions(ReadsFiles):
    positional = ("file",)

    file: Annotated[File, Field(description="The file to read.")]
    layout: str | None = Field(
        None, description="Read a table of this kind, such as weights or bonds, and not series by date."
    )
    undated: bool = Field(False, description="Accept series without dates, oldest row first.")

    @model_validator(mode="after")
    def _check_one_kind_of_file(self) -> Self:
        if self.layout and self.undated:
            raise ValueError("{undated} is for series and {layout} for other tables; give only one")
        return self
