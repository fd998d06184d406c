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
    "cents",  # money to two decimals
    "price",  # a bond's price, to the six decimals that it is quoted in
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
    "cents": "z,.2f",
    "price": "z,.6f",
    "count": "z,.0f",
    "integer": "z.0f",
    "years": "z,.2f",
    "p_value": "z.4f",
}


def is_undefined(value: Any) -> bool:
    return value is None or value is pd.NaT or value is pd.NA or (isinstance(value, Real) and value != value)


def money_unit(largest: float) -> Unit:
    """How to write amounts up to this size. Flows kept in millions or billions need their decimals."""
    if largest >= 1000 or largest < 5e-5:
        return "count"
    return "cents" if largest >= 10 else "number"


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
    if unit == "money":
        unit = money_unit(abs(figure))
    if unit in _PATTERNS:
        return format(figure, _PATTERNS[unit])
    if figure == 0:
        return "0"
    return f"{figure:,.2f}" if abs(figure) >= 100 else f"{figure:#.4g}"
