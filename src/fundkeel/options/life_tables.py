"""The options that describe a life table, alike in every command that has one."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from fundkeel.options.fields import within


def _check_name(value: Any) -> Any:
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise ValueError("give the name of a shipped table or of a file")
    return value.strip()


def _rate_or_name(value: Any) -> Any:
    try:
        rate = float(value)
    except (TypeError, ValueError):
        return None if value is None else _check_name(value)
    return within(-0.1, 0.1).func(rate)  # type: ignore[call-arg]


TableName = Annotated[str, BeforeValidator(_check_name)]
Improvement = Annotated[
    float | str | None,
    BeforeValidator(_rate_or_name),
    Field(description="Yearly fall in death rates: a decimal, us_scale_g2, or a file of rates by age."),
]
TableYear = Annotated[
    Annotated[int, Field(ge=1800, le=2200)] | None,
    Field(description="Calendar year that the table's rates describe, from which improvement runs."),
]
