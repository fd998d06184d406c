"""Annual deposit rates by date, as decimals."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from fundkeel.core.errors import InputError
from fundkeel.core.notices import info, warning
from fundkeel.files import SeriesFile, read_series

_PERCENT_ABOVE = 0.2


def read_deposit_rates(
    path: Path, *, unit: str | None = None, kind: str = "rate", **overrides: Any
) -> SeriesFile:
    if kind != "rate":
        raise InputError(f"{path.name} holds rates, so its kind cannot be {kind}. Give its unit instead.")
    return as_decimals(read_series(path, kind=kind, **overrides), unit)


def as_decimals(file: SeriesFile, unit: str | None = None) -> SeriesFile:
    """Rates come as printed. Without a `unit` their size decides, and a notice says how they were taken."""
    largest, notices = float(file.values.abs().max().max()), []
    if unit is None:
        unit = "percent" if largest > _PERCENT_ABOVE else "decimal"
        highest = largest if unit == "percent" else 100 * largest
        message = (
            f"{file.name}: the highest deposit rate was read as {highest:g}% a year. "
            "If that is wrong, give the file as rates, with its unit."
        )
        notices.append((info if unit == "percent" else warning)("rate_unit", message))
    return replace(
        file,
        values=file.values / (100 if unit == "percent" else 1),
        notices=(*file.notices, *notices),
        assumptions={**file.assumptions, "unit": unit},
    )
