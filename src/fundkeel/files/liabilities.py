"""What a fund owes: payments by date or by year, or a list of members."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from fundkeel.core.errors import InputError, listing
from fundkeel.core.notices import Notice, info, warning
from fundkeel.files import TableFile, read_table
from fundkeel.files._loading import NoTable

_AMOUNTS = re.compile(r"amount|benefit|accrued|cash.?flow|payment|liabilit|outgo", re.IGNORECASE)
_RATES = re.compile(r"%|pct|percent|rate|yield|forward|spot|factor", re.IGNORECASE)
_FIRST_CALENDAR_YEAR = 1800
_SMALL_PENSION = 100


@dataclass(frozen=True, eq=False)
class PaymentsFile:
    """`amounts` is indexed by date, or by years from the valuation date."""

    amounts: pd.Series
    notices: tuple[Notice, ...]
    assumptions: dict[str, str]


def read_payments(path: Path, **overrides: Any) -> PaymentsFile:
    try:
        found = _payments(path, overrides)
    except NoTable:
        if _reads_as(_members, path, overrides):
            raise InputError(
                f"{path.name} is a list of members, so it needs a life table. Give table."
            ) from None
        raise
    frame, notices = found.frame, found.notices
    if "date" in frame:
        labels = pd.Index(frame["date"])
    elif frame["year"].min() >= _FIRST_CALENDAR_YEAR:
        labels = pd.to_datetime(frame["year"].astype(int).astype(str) + "-12-31")
        notices += (info("calendar_years", f"{path.name}: each year is taken to end on 31 December."),)
    else:
        labels = pd.Index(frame["year"])
    amounts = pd.Series(frame["amount"].to_numpy(), labels)
    if repeats := int(amounts.index.duplicated().sum()):
        message = f"{path.name}: rows that repeat an earlier date were added to it ({repeats:,})."
        notices += (info("payments_added", message),)
    return PaymentsFile(amounts, notices, found.assumptions)


def read_members(path: Path, **overrides: Any) -> TableFile:
    try:
        found = _members(path, overrides)
    except NoTable:
        if _reads_as(_payments, path, overrides):
            raise InputError(
                f"{path.name} holds payments, not members, so table needs member_age, their typical age."
            ) from None
        raise
    if "decimal" in overrides or any(notice.code == "decimal_mark_guessed" for notice in found.notices):
        return found
    return replace(found, notices=(*found.notices, *_small_benefits(found, path)))


def _small_benefits(found: TableFile, path: Path) -> tuple[Notice, ...]:
    """16.200 is a fair number, but as a year's pension it more likely means 16,200."""
    benefits = found.frame["benefit"].to_numpy()
    small = (benefits > 0) & (benefits < _SMALL_PENSION)
    if not small.any():
        return ()
    first = int(small.argmax())
    message = (
        f"{path.name}: {small.sum():,} of the benefits are under {_SMALL_PENSION} a year, such as "
        f"{benefits[first]:g} on line {found.lines[first]:,}. If the point marks thousands, "
        "give decimal=','; if these are right, give decimal='.'."
    )
    return (warning("benefits_small", message),)


def _reads_as(reader: Callable[..., TableFile], path: Path, overrides: dict[str, Any]) -> bool:
    try:
        reader(path, overrides)
    except InputError:
        return False
    return True


def _members(path: Path, overrides: dict[str, Any]) -> TableFile:
    found = read_table(path, "members", **overrides)
    if "age" not in found.frame and "birth_date" not in found.frame:
        raise NoTable(f"{path.name}: a list of members needs a column for age or birth_date.")
    return found


def _payments(path: Path, overrides: dict[str, Any]) -> TableFile:
    failure = None
    if "column" not in overrides and "series" not in overrides:
        try:
            return read_table(path, ["liabilities", "liabilities_by_year"], **overrides)
        except NoTable as error:
            failure = error
    try:
        found = read_table(path, "liabilities_wide", **overrides)
    except NoTable as error:
        raise (failure or error) from None
    if not found.others or not {"date", "year"} & set(found.headings):
        raise failure or NoTable(
            f"{path.name}: a table of liabilities needs a column of dates and one of amounts."
        )
    return _with_amounts(found, path, chosen=failure is None)


def _with_amounts(found: TableFile, path: Path, *, chosen: bool) -> TableFile:
    """The one column that reads as amounts, or the sum of those that the user chose."""
    columns, notices = list(found.others), found.notices
    if not chosen:
        money = [heading for heading in columns if not _RATES.search(heading)]
        columns = [heading for heading in money if _AMOUNTS.search(heading)] or money
        if len(columns) != 1:
            raise InputError(
                f"{path.name}: it is not clear which column holds the amounts, of {listing(found.others)}. "
                "Name it with column, or several to add up with series."
            )
        message = f"{path.name}: the amounts are from '{columns[0]}'. For another, give column."
        notices += (info("column_chosen", message),)
    for heading in columns:
        if (blank := found.frame[heading].isna().to_numpy()).any():
            raise found.error(
                int(blank.argmax()), heading, "gives no amount. Fill it in, with 0 if none is due."
            )
    return replace(
        found,
        frame=found.frame.assign(amount=found.frame[columns].sum(axis=1)),
        notices=notices,
        assumptions={**found.assumptions, "amount": " + ".join(columns)},
    )
