"""The options of `fundkeel backtest`."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, WrapValidator

from fundkeel.options.allocation_rule import AllocationRuleOptions
from fundkeel.options.base import ParallelOptions
from fundkeel.options.fields import ByName, CostBps, Date, File, Level, Many, Rate

_MONTH = r"\s*(\d{4}-(?:0[1-9]|1[0-2]))(?:-\d\d)?\s*"
_SPAN = re.compile(f"{_MONTH}:{_MONTH}")


def spans_of(text: str) -> list[tuple[str, str]]:
    """`2000-04:2001-10+2002-01:2002-10` as pairs of months."""
    found = [_SPAN.fullmatch(part) for part in text.split("+")]
    if not all(found):
        raise ValueError("write each as name=2007-10:2009-03, with + between several spans of one name")
    return [(span[1], span[2]) for span in found if span]


def _check_spans(text: str) -> str:
    spans_of(text)
    return text


def _join_spans(value: Any) -> Any:
    return "+".join(map(str, value)) if isinstance(value, list) else value


def _name_both_forms(value: Any, validate: Any) -> Any:
    try:
        return validate(value)
    except ValueError:
        raise ValueError(
            "give daily, weekly, monthly, quarterly, half-yearly, yearly, never, or a number of rows"
        ) from None


Spans = Annotated[str, BeforeValidator(_join_spans), AfterValidator(_check_spans)]
Rebalance = Annotated[
    Literal["daily", "weekly", "monthly", "quarterly", "half-yearly", "yearly", "never"]
    | Annotated[int, Field(ge=1, le=10**7)],
    WrapValidator(_name_both_forms),
]


class BacktestOptions(AllocationRuleOptions, ParallelOptions):
    start: Date | None = Field(
        None, description="A date in the first month to hold. By default, once a window is full."
    )
    end: Date | None = Field(None, description="A date in the last month to hold.")
    cost_bps: CostBps = 0.0
    asset_cost_bps: ByName[CostBps] | None = Field(
        None, description="Costs of particular assets, in place of the common one: Property=80."
    )
    rebalance: Rebalance = Field(
        "monthly", description="How often to trade, in words or as a number of rows."
    )
    lag: Annotated[int, Field(ge=0, le=1000)] = Field(0, description="Rows from a decision to its trade.")
    cash_rate: Rate = Field(
        0.0, description="Yearly return of any cash, and the risk-free rate of the Sharpe ratio."
    )
    periods: ByName[Spans] | None = Field(
        None, description="Months to report apart: crisis=2007-10:2009-03, with + between spans of one name."
    )
    cost_grid: Many[CostBps] = Field(
        (0.0, 10.0, 25.0, 50.0), description="Other costs at which to give the return."
    )
    confidence_grid: Many[Level] | None = Field(
        None, description="Other confidences at which to repeat the test."
    )
    benchmark: File | None = Field(
        None, description="A market index to draw beside the regime and the strategies."
    )
