"""The kinds of value an option can take. Each accepts a flag's text and a review file's value alike."""

import datetime
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field

Item = TypeVar("Item")


def _split_list(value: Any) -> Any:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",")]
    return value if isinstance(value, list | tuple) else [value]


def _split_pairs(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    pairs: dict[str, str] = {}
    for part in value.split(","):
        name, equals, figure = (text.strip() for text in part.rpartition("="))
        if not (name and equals):
            raise ValueError("write it as name=value, with commas between pairs")
        if name in pairs:
            raise ValueError(f"it gives {name} twice")
        pairs[name] = figure
    return pairs


def _parse_date(value: Any) -> datetime.date:
    try:
        day = datetime.date.fromisoformat(str(value).strip().removesuffix(" 00:00:00"))
    except ValueError:
        raise ValueError("write a real date as YYYY-MM-DD") from None
    if not 1800 <= day.year <= 2200:
        raise ValueError("the year must be from 1800 to 2200")
    return day


def _parse_path(value: Any) -> Any:
    if isinstance(value, str) and (not value.strip() or "\0" in value):
        raise ValueError("give the name of a file")
    return value


def within(lowest: float, highest: float) -> AfterValidator:
    """A decimal in a closed range. One that was typed in percent is told how to write it."""

    def check(value: float) -> float:
        if lowest <= value <= highest:
            return value
        if abs(value) >= 1 and lowest <= value / 100 <= highest:
            raise ValueError(f"rates are decimals, so for {value:g}% give {value / 100:g}")
        raise ValueError(f"give a decimal from {lowest:g} to {highest:g}")

    return AfterValidator(check)


def _check_confidence(value: float) -> float:
    if not 0.5 < value < 1:
        raise ValueError("give a decimal between 0.5 and 1, such as 0.95 for a 5% tail")
    return value


File = Annotated[Path, BeforeValidator(_parse_path)]
Date = Annotated[datetime.date, BeforeValidator(_parse_date)]
Many = Annotated[tuple[Item, ...], BeforeValidator(_split_list), Field(min_length=1)]
"""`a,b,c` in a flag; an array or a single value in a review file."""
ByName = Annotated[dict[str, Item], BeforeValidator(_split_pairs)]
"""`a=1,b=2` in a flag; a table in a review file."""

Rate = Annotated[float, within(-0.5, 0.5)]
Share = Annotated[float, within(0, 1)]
Money = Annotated[float, Field(ge=0, le=1e18)]
Age = Annotated[int, Field(ge=0, le=120)]
Level = Annotated[float, AfterValidator(_check_confidence)]

# Options that mean the same in every command that has them.
Returns = Annotated[File, Field(description="Prices or returns of the assets, by date.")]
Start = Annotated[Date | None, Field(description="First date to use.")]
End = Annotated[Date | None, Field(description="Last date to use.")]
Confidence = Annotated[Level, Field(description="Confidence of VaR and CVaR.")]
Estimator = Literal["corrected", "modified", "gaussian", "historical"]
PeriodsPerYear = Annotated[
    Annotated[float, Field(gt=0, le=366)] | None,
    Field(description="Rows in a year, if not as the dates imply."),
]
CostBps = Annotated[
    float, Field(ge=0, le=1000, description="Cost of trading, in basis points of the amount.")
]
Seed = Annotated[int, Field(ge=0, lt=2**63, description="Seed of the random numbers.")]
Paths = Annotated[int, Field(ge=100, le=10**9, description="Number of simulated paths.")]
Currency = Annotated[str | None, Field(description="Currency of the amounts, as a label for the report.")]
