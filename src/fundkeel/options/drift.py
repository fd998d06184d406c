"""The options of `fundkeel drift`."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from fundkeel.options.fields import ByName, File, Rate, Share
from fundkeel.options.var import Files, ModelOptions


class DriftOptions(ModelOptions):
    positional: ClassVar[tuple[str, ...]] = ("funds",)

    funds: Files = Field(description="Files of NAVs, prices or returns, or folders of them.")
    benchmark: File = Field(description="Levels or returns of the benchmark's indices, by date.")
    mix: ByName[Share] | None = Field(
        None, description="The benchmark's weights, such as equity=0.8,bond=0.2. Not needed for one index."
    )
    mixes: File | None = Field(None, description="A table of benchmark weights by fund, in place of one mix.")
    cash_rate: Rate = Field(0.0, description="The annual rate on cash, and on what a mix leaves short of 1.")
    rates: File | None = Field(None, description="Annual deposit rates by date, which a mix may name.")
    blend: Literal["log", "rebalanced"] = Field(
        "log", description="Weight the indices' log returns, or hold a portfolio rebalanced every period."
    )
    styles: File | None = Field(None, description="Style indices by date, for rolling style weights.")
    style_window: Annotated[int, Field(ge=4, le=10**6)] | None = Field(
        None, description="Rows in each style window. By default 126 days, 52 weeks or 36 months."
    )

    @model_validator(mode="after")
    def _check_companions(self) -> Self:
        if self.mix is not None and self.mixes is not None:
            raise ValueError("give {mix} for all funds or {mixes} by fund, not both")
        if self.style_window is not None and self.styles is None:
            raise ValueError("{style_window} needs {styles}; give them, or leave it out")
        return self
