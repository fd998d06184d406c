"""The options of `fundkeel regime`."""

from typing import Self

from pydantic import Field, model_validator

from fundkeel.options.fields import Date
from fundkeel.options.reading import ReadsFiles
from fundkeel.options.regime_signal import RegimeSignalOptions


class RegimeOptions(RegimeSignalOptions, ReadsFiles):
    positional = ("regime_from",)

    start: Date | None = Field(None, description="First holding month to show. Earlier data is still used.")
    end: Date | None = Field(None, description="Last date of data to use.")

    @model_validator(mode="after")
    def _check_has_data(self) -> Self:
        if not self.has_regime:
            raise ValueError("give {regime_from}, a file of prices or returns, or {regime_indicator}")
        return self
