"""The balance sheet to first order, when only values and durations are known."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from fundkeel.core import checks
from fundkeel.core.result import Result
from fundkeel.core.tables import summary_table
from fundkeel.liabilities._flows import LARGEST_AMOUNT

Target = float | Literal["funding-ratio"]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class DurationGap(Result):
    """What `duration_gap` returns. A dollar duration is value times duration."""

    surplus: float
    funding_gap: float
    funding_ratio: float
    hedge_ratio: float
    asset_dollar_duration: float
    liability_dollar_duration: float

    def surplus_change(self, shift: float) -> float:
        """(DD_L - DD_A) x shift, for a parallel rise in rates."""
        return (self.liability_dollar_duration - self.asset_dollar_duration) * checks.rate("shift", shift)

    def notional(self, swap_duration: float, *, hedge_ratio: Target = 1.0) -> float:
        """The receiver swap that reaches a hedge ratio h: (h DD_L - DD_A) / `swap_duration`.

        h = 1 holds the surplus still, and `"funding-ratio"`, which is h = A / L, holds that ratio still.
        """
        wanted = target_ratio(hedge_ratio, self.funding_ratio) * self.liability_dollar_duration
        return (wanted - self.asset_dollar_duration) / checks.number(
            "swap_duration", swap_duration, at_least=1e-3
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        summary = summary_table(
            "Duration gap",
            {
                "Surplus": (self.surplus, "money"),
                "Funding ratio": (self.funding_ratio, "percent"),
                "Hedge ratio": (self.hedge_ratio, "percent"),
                "Change in surplus, rates -100 bp": (self.surplus_change(-0.01), "money"),
                "Change in surplus, rates +100 bp": (self.surplus_change(0.01), "money"),
            },
            note="To first order, for a parallel shift.",
        )
        return {"summary": summary}


def duration_gap(
    *, assets: float, liabilities: float, asset_duration: float, liability_duration: float
) -> DurationGap:
    """Surplus A - L, funding ratio A / L and hedge ratio A D_A / (L D_L), from those four numbers.

    >>> gap = duration_gap(assets=100, liabilities=80, asset_duration=5, liability_duration=10)
    >>> gap.surplus, gap.surplus_change(-0.01)
    (20.0, -3.0)
    """
    held = checks.number("assets", assets, at_least=0, at_most=LARGEST_AMOUNT)
    owed = checks.number("liabilities", liabilities, at_least=1e-12, at_most=LARGEST_AMOUNT)
    held_dollars = held * checks.number("asset_duration", asset_duration, at_least=-200, at_most=200)
    owed_dollars = owed * checks.number("liability_duration", liability_duration, at_least=1e-3, at_most=200)
    return DurationGap(
        surplus=held - owed,
        funding_gap=owed - held,
        funding_ratio=held / owed,
        hedge_ratio=held_dollars / owed_dollars,
        asset_dollar_duration=held_dollars,
        liability_dollar_duration=owed_dollars,
    )


def target_ratio(hedge_ratio: Target, funding_ratio: float) -> float:
    if isinstance(hedge_ratio, str):
        checks.choice("hedge_ratio", hedge_ratio, ("funding-ratio",))
        return funding_ratio
    return checks.rate("hedge_ratio", hedge_ratio, at_least=0, at_most=2)
