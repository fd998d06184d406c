"""The limits that a review can set. Each is named after the figure that it bounds."""

from typing import Annotated

from pydantic import Field

from fundkeel.options.base import Options
from fundkeel.options.fields import Share, within

FLOORS = frozenset({"funding_ratio", "hedge_ratio", "success"})
"""These figures must stay at or above their limit; the others at or below."""

Ratio = Annotated[float, within(0, 5)]


class Limits(Options):
    tracking_error: Share | None = Field(default=None, description="Highest yearly tracking error.")
    drift_var: Share | None = Field(default=None, description="Highest drift VaR of any fund.")
    cvar: Share | None = Field(
        default=None, description="Highest CVaR, at the section's horizon and confidence."
    )
    risk_share: Share | None = Field(default=None, description="Highest share of risk of any one asset.")
    funding_ratio: Ratio | None = Field(default=None, description="Lowest funding ratio.")
    hedge_ratio: Ratio | None = Field(default=None, description="Lowest hedge ratio.")
    success: Share | None = Field(default=None, description="Lowest chance of reaching the target pension.")

    def given(self) -> dict[str, float]:
        return self.model_dump(exclude_none=True)
