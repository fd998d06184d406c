"""The options of `fundkeel funding`."""

from typing import Self

from pydantic import model_validator

from fundkeel.options.balance_sheet import (
    KEYS,
    AssetOptions,
    CurveOptions,
    Keys,
    LiabilityOptions,
    refuse_unused,
)


class FundingOptions(AssetOptions, CurveOptions, LiabilityOptions):
    keys: Keys = KEYS

    @model_validator(mode="after")
    def _check_bonds_are_held(self) -> Self:
        if self.holdings is None:
            refuse_unused(self, ["bonds"], "without {holdings}")
        return self
