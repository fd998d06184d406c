"""Overrides for what the reader would otherwise guess about a file."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from fundkeel.options.base import Options
from fundkeel.options.fields import ByName, Many

Position = Annotated[int, Field(ge=1, le=10**7)]


class Reading(Options):
    """How to read one file. The names are the keyword arguments of `read_returns`."""

    kind: Literal["price", "return", "percent", "log", "rate"] | None = Field(
        None,
        description="What the numbers are: prices, decimal, percent or log returns, or rates as printed.",
    )
    column: str | None = Field(None, description="The column that holds the values, such as 'Close'.")
    series: Many[str] | None = Field(None, description="The series to keep, by name.")
    date_column: str | None = Field(None, description="The column that holds the dates.")
    date_order: Literal["dmy", "mdy", "ymd", "roc"] | None = Field(
        None, description="Order of day, month and year; roc is year first, counted from 1912."
    )
    first_of_month: Literal["period-end", "keep"] | None = Field(
        None, description="Whether monthly rows dated the 1st move to the end of their period."
    )
    events: Literal["apply", "ignore"] | None = Field(
        None, description="Whether to apply the dividends and splits listed beside a price."
    )
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark.")
    missing: Many[str] | None = Field(None, description="Further cell values that stand for no value.")
    separator: str | None = Field(None, description="The character between cells, or 'tab' or 'space'.")
    encoding: str | None = Field(None, description="The text encoding, such as big5 or gb18030.")
    sheet: str | Position | None = Field(None, description="The sheet of a workbook, by name or number.")
    table_number: Position | None = Field(None, description="Which of several tables to read, from 1.")
    header_row: Position | None = Field(None, description="The line that holds the headings, from 1.")
    headers: ByName[str] | None = Field(
        None, description="Which heading holds which field of a table, such as amount=Benefits."
    )
    unit: Literal["decimal", "percent"] | None = Field(
        None, description="Whether weights, rates or returns are decimals or percent."
    )


def _split_overrides(value: Any) -> Any:
    """`factors.kind=percent` from the command line, as the table that a review file would give."""
    if not isinstance(value, str | list):
        return value
    files: dict[str, dict[str, str]] = {}
    for override in [value] if isinstance(value, str) else value:
        target, equals, setting = str(override).partition("=")
        file, _, key = target.rpartition(".")
        if not (file and equals):
            raise ValueError("write it as FILE.KEY=VALUE, such as benchmark.kind=price")
        files.setdefault(file, {})[key] = setting
    return files


class ReadsFiles(Reading):
    """For a command that reads files. The plain overrides apply to its first positional file."""

    read: Annotated[dict[str, Reading], BeforeValidator(_split_overrides)] = Field(
        default_factory=dict,
        description="An override for another file, named by its option or its file name: "
        "benchmark.kind=price. May be repeated.",
    )
