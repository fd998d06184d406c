"""The units a figure can have, and how each is written for people."""

import math
from datetime import date
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd

Unit = Literal[
    "percent",  # a decimal, shown as 12.34%
    "fine_percent",  # a small decimal such as a daily mean or a yield, shown as 0.0325%
    "money",  # whole units with thousands marks
    "cents",  # money or a price to two decimals
    "number",  # four significant digits, or two decimals if that is more
    "count",
    "integer",  # an age, year or lag: no thousands mark
    "years",  # a duration or a mean age, to two decimals
    "p_value",
    "date",
    "text",
]

UNDEFINED = "n/a"

_PATTERNS: dict[Unit, str] = {
    "percent": "z,.2%",
    "fine_percent": "z,.4%",
    "money": "z,.0f",
    "cents": "z,.2f",
    "count": "z,.0f",
    "integer": "z.0f",
    "years": "z,.2f",
    "p_value": "z.4f",
}


def is_undefined(value: Any) -> bool:
    return value is None or value is pd.NaT or value is pd.NA or (isinstance(value, Real) and value != value)


def show(value: Any, unit: Unit = "number") -> str:
    """`value` as people read it. Text, dates and truth values need no unit."""
    if is_undefined(value):
        return UNDEFINED
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, date):
        return f"{value:%Y-%m-%d}"
    if not isinstance(value, Real) or unit == "text":
        return str(value)
    figure = float(value)
    if math.isinf(figure):
        return "infinite" if figure > 0 else "-infinite"
    # Flows kept in millions or billions would otherwise round to one or two digits.
    if unit == "money" and 0.005 <= abs(figure) < 1000:
        unit = "cents"
    if unit in _PATTERNS:
        return format(figure, _PATTERNS[unit])
    if figure == 0:
        return "0"
    return f"{figure:,.2f}" if abs(figure) >= 100 else f"{figure:#.4g}"
