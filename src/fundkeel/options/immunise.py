"""The options of `fundkeel immunise`."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fundkeel.options.balance_sheet import (
    AssetOptions,
    CurveOptions,
    Face,
    LiabilityOptions,
    Lot,
    MaxFace,
    MaxWeight,
    Terms,
    refuse_unused,
)
from fundkeel.options.fields import Date, Many, within

Method = Literal["key-rate", "duration", "convexity", "m-squared", "swap", "futures", "rebalance", "replay"]
Band = Annotated[float, Field(ge=0, le=100)]

_BUYING = {"bonds", "keys", "lot", "max_face", "max_weight"}
_OVERLAY = {
    "bonds",
    "keys",
    "holdings",
    "other_assets",
    "assets",
    "asset_duration",
    "hedge_ratio",
    "collateral",
}
_TAKES: dict[str, set[str]] = {
    "key-rate": _BUYING,
    "duration": _BUYING | {"weighting", "bump"},
    "convexity": _BUYING,
    "m-squared": _BUYING,
    "swap": _OVERLAY | {"tenors"},
    "futures": _OVERLAY | {"deliverable", "conversion_factor", "contract_size"},
    "rebalance": (_BUYING - {"max_weight"}) | {"holdings", "other_assets", "hedge_ratio", "band", "cost_bps"},
    "replay": {"start", "bands", "cost_bps", "maturities"},
}
_NEEDS = {
    "swap": (),
    "futures": ("bonds", "deliverable", "conversion_factor"),
    "rebalance": ("bonds", "holdings"),
    "replay": ("curve", "start"),
}


def _ratio_or_name(value: Any) -> Any:
    if value == "funding-ratio":
        return value
    try:
        ratio = float(value)
    except (TypeError, ValueError):
        raise ValueError("give a decimal such as 0.8, or funding-ratio") from None
    return within(0, 2).func(ratio)  # type: ignore[call-arg]


class ImmuniseOptions(AssetOptions, CurveOptions, LiabilityOptions):
    method: Method = Field(
        "key-rate",
        description="Buy bonds (key-rate, duration, convexity, m-squared), lay an overlay on the assets "
        "(swap, futures), trade the holdings (rebalance), or test rules on past curves (replay).",
    )
    keys: Terms | None = Field(
        None, description="Terms of the key rates, 2,5,10,20,30 by default. If given, a rebalance holds each."
    )
    lot: Lot = None
    max_face: MaxFace = None
    max_weight: MaxWeight = None
    weighting: Literal["value", "units"] = Field(
        "value", description="Weight durations by value, or by units as the textbook does."
    )
    bump: Annotated[float, within(1e-6, 0.05)] | None = Field(
        None,
        description="Take durations by moving annual spot rates this much, as the textbook does by 0.0025.",
    )
    hedge_ratio: Annotated[float | Literal["funding-ratio"], BeforeValidator(_ratio_or_name)] = Field(
        1.0, description="The aim: 1 holds the surplus still, and funding-ratio holds that ratio still."
    )
    tenors: Terms | None = Field(None, description="The years of the swaps, 30 by default.")
    collateral: Face | None = Field(None, description="The cash that can be posted against the overlay.")
    deliverable: str | None = Field(None, description="The id of the future's cheapest bond to deliver.")
    conversion_factor: Annotated[float, Field(ge=0.05, le=3)] | None = Field(
        None, description="That bond's conversion factor."
    )
    contract_size: Face = Field(100_000.0, description="The face that one futures contract covers.")
    band: Band = Field(0.1, description="The gap in duration, in years, that a rebalance may leave.")
    cost_bps: Annotated[float, Field(ge=0, le=1000)] | None = Field(
        None,
        description="Cost of trading in basis points: 5 in a replay, and 0 beyond the spread in a rebalance.",
    )
    start: Date | None = Field(
        None, description="The first date of a replay, which ends on the valuation date."
    )
    bands: Many[Band] = Field(
        (0.0, 0.1, 0.5), description="The gaps in duration, in years, that a replay tries."
    )
    maturities: Many[Date] | None = Field(None, description="When a replay's two zero-coupon bonds mature.")

    @model_validator(mode="after")
    def _check_method(self) -> Self:
        for name in sorted(set().union(*_TAKES.values()) - _TAKES[self.method]):
            others = " or ".join(method for method, taken in _TAKES.items() if name in taken)
            refuse_unused(self, [name], f"with {{method}} {self.method}; it goes with {others}")
        for name in _NEEDS.get(self.method, ("bonds",)):
            if getattr(self, name) is None:
                raise ValueError(f"{{{name}}} is required with {{method}} {self.method}")
        if self.method in ("swap", "futures") and self.holdings is None and self.asset_duration is None:
            raise ValueError(
                "an overlay needs the assets under it; give {holdings}, or {assets} and {asset_duration}"
            )
        if self.method == "swap" and self.holdings is None:
            refuse_unused(self, ["bonds"], "on swaps without {holdings}")
        if self.holdings is None and not self.real:
            refuse_unused(self, ["cpi"], "without {real} or {holdings}, as only fixed bonds are used")
        if self.method == "replay":
            refuse_unused(self, ["spread", "ufr", "member_age"], "on a replay")
            if self.start is not None and self.start >= self.date:
                raise ValueError("{start} must be before {date}, on which the replay ends")
        return self
