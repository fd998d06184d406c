"""Interest or inflation rates by term: one curve, several side by side, or a history of them."""

import datetime
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core.errors import InputError, listing
from fundkeel.core.notices import Notice, info, warning
from fundkeel.files import TableFile, read_table

_LAYOUTS = ["curve", "curve_history", "curve_pairs"]
_TERM = re.compile(r"\D*?(\d+(?:[.,]\d+)?|\.\d+)[\s_-]*(?:(m|个月|個月|月)|(w|周|週)|(d|天|日))?\D*")
_IN_A_YEAR = (12, 365 / 7, 365)
_KINDS = {
    "forward": re.compile(r"forward|fwd|远期|遠期"),
    "spot": re.compile(r"spot|zero|即期"),
    "par": re.compile(r"(?<![a-z])par(?![a-z])|swap"),
}
_INFLATION = re.compile(r"cpi|rpi|inflation|break.?even")
_FACTORS = re.compile(r"factor|(?<![a-z])df(?![a-z])")
_RATE = re.compile(r"%|pct|percent|rate|yield|discount|curve")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_NAMES = {"par": "par yields", "spot": "spot rates", "forward": "forward rates"}


@dataclass(frozen=True, eq=False)
class CurveFile:
    """`rates` has a column per term in years, and a row per date if the file is `dated`, or else one row.

    `kind` is `par`, `spot` or `forward`. Discount factors become spot rates that compound annually.
    """

    name: str
    rates: pd.DataFrame
    kind: str
    dated: bool
    from_factors: bool
    notices: tuple[Notice, ...]
    assumptions: dict[str, str]

    def on(self, date: datetime.date) -> pd.Series:
        if not self.dated:
            return self.rates.iloc[0].dropna()
        days, day = self.rates.index, pd.Timestamp(date)
        if day not in days:
            raise InputError(
                f"{self.name} has no curve for {date}. The nearest date is "
                f"{days[np.argmin(abs(days - day))]:%Y-%m-%d}: give that, or add the row."
            )
        return self.rates.loc[day].dropna()


def read_curve(
    path: Path,
    *,
    date: datetime.date,
    quoted_as: str | None = None,
    currency: str | None = None,
    inflation: bool = False,
    **overrides: Any,
) -> CurveFile:
    """Of several columns, take the one whose heading fits the date, the currency and what is wanted."""
    found = read_table(path, _LAYOUTS, **overrides)
    notices: tuple[Notice, ...] = ()
    if found.layout == "curve_history":
        heading, rates = "", _history(found, path)
        described, usual = found.others[0], "spot" if inflation else "par"
        skipped = [name for name in found.others if _years(name) is None]
        if skipped:
            notices += (info("columns_skipped", f"{path.name}: these name no term: {listing(skipped)}."),)
    else:
        heading, usual = "rate", "spot"
        if found.others:
            heading = _chosen(found, path, date, currency, inflation)
            if len(found.others) > 1:
                notices += (info("column_chosen", f"{path.name}: the rates are from '{heading}'."),)
            # Read it again alone, so that the other columns have no say in its unit.
            own = {"unit": "decimal"} if _FACTORS.search(heading.casefold()) else {}
            found = read_table(path, _LAYOUTS, **{**overrides, **own, "column": heading})
        rates, described = _by_term(found, heading), heading
        if not isinstance(rates.index, pd.DatetimeIndex) and (own_date := _other_date(found, heading, date)):
            message = f"{path.name}: '{heading}' seems to be the curve of {own_date}, but is used on {date}."
            notices += (warning("curve_of_another_date", message),)

    stated = quoted_as or _stated_kind(described) or _stated_kind(path.stem)
    kind = stated or usual
    if from_factors := bool(_FACTORS.search(heading.casefold())):
        rates, kind = _from_factors(rates, path, heading), "spot"
    elif not stated:
        remedy = "put forward in its heading" if inflation else "give curve_kind"
        message = f"{path.name}: its rates are taken as {_NAMES[kind]}. If they are not, {remedy}."
        notices += (info("curve_kind_assumed", message),)
    rates = rates.dropna(how="all").sort_index().sort_index(axis=1)
    if rates.empty:
        raise InputError(f"{path.name} holds no rates. Export it again.")
    assumptions = {**found.assumptions, "rates": _NAMES[kind] + (f", from '{heading}'" if heading else "")}
    dated = isinstance(rates.index, pd.DatetimeIndex)
    return CurveFile(path.name, rates, kind, dated, from_factors, (*found.notices, *notices), assumptions)


def _years(text: str) -> float | None:
    """The term in `10 Yr`, `6M`, `DGS3MO` or `2.5`."""
    found = _TERM.fullmatch(text.strip().casefold())
    if found is None or text.strip().startswith("-"):
        return None
    parts = next((count for count, unit in zip(_IN_A_YEAR, found.groups()[1:], strict=True) if unit), 1)
    return float(found[1].replace(",", ".")) / parts


def _stated_kind(text: str) -> str | None:
    return next((kind for kind, words in _KINDS.items() if words.search(text.casefold())), None)


def _history(found: TableFile, path: Path) -> pd.DataFrame:
    terms = {heading: years for heading in found.others if (years := _years(heading)) and years <= 200}
    if not terms:
        raise InputError(
            f"{path.name}: a curve needs a column of terms, or headings such as '10 Yr', but it has "
            f"{listing(found.others) or 'no rates'}. Check that this is the right file."
        )
    if len(set(terms.values())) < len(terms):
        raise InputError(
            f"{path.name}: several columns have the same term. Name those of one curve with series."
        )
    return found.frame[list(terms)].rename(columns=terms)


def _chosen(found: TableFile, path: Path, date: datetime.date, currency: str | None, inflation: bool) -> str:
    tests: list[Callable[[str], bool]] = [
        lambda text: bool(_INFLATION.search(text)) == inflation,
        lambda text: str(date) in text,
        lambda text: bool(currency) and str(currency).casefold() in text,
        lambda text: bool(_stated_kind(text) or _RATE.search(text)) and not _FACTORS.search(text),
    ]
    headings = list(found.others)
    for test in tests:
        headings = [heading for heading in headings if test(heading.casefold())] or headings
    if len(headings) > 1:
        remedy = "read inflation.column=HEADING" if inflation else "curve_column"
        raise InputError(f"{path.name} holds several curves: {listing(headings)}. Choose one with {remedy}.")
    return headings[0]


def _by_term(found: TableFile, heading: str) -> pd.DataFrame:
    if heading not in found.frame:
        raise found.error(0, "term", "has no rate beside it. Add a column of rates.")
    terms = _terms(found)
    if (wrong := ~terms.between(0, 200).to_numpy()).any():
        raise found.error(int(wrong.argmax()), "term", "is not a term. Give years up to 200, or such as 6M.")
    rows = pd.DataFrame({"term": terms, "rate": found.frame[heading]})
    days = found.frame.get("date")
    # Dates that differ on every row are the maturities, not the days on which curves were quoted.
    dated = days is not None and days.notna().all() and days.duplicated().any()
    rows["day"] = days if dated else 0
    if (repeated := rows.duplicated(["day", "term"]).to_numpy()).any():
        raise found.error(int(repeated.argmax()), "term", "is listed twice. Keep one row for each term.")
    return rows[rows["term"] > 0].pivot(index="day", columns="term", values="rate")


def _other_date(found: TableFile, heading: str, date: datetime.date) -> str | None:
    """The date that a curve's heading gives, or that its maturities imply, if that is not `date`."""
    if named := _DATE.search(heading):
        return None if named[0] == str(date) else named[0]
    first = found.frame.iloc[0]
    if pd.isna(first.get("date")) or len(found.frame) < 2:
        return None
    start = first["date"] - pd.Timedelta(days=365.25 * _terms(found).iloc[0])
    return f"{start:%Y-%m}" if abs(start - pd.Timestamp(date)).days > 45 else None


def _terms(found: TableFile) -> pd.Series:
    in_months = "month" in found.headings["term"].casefold()
    known = {text: _years(text + "m" * in_months) for text in found.frame["term"].unique()}
    return found.frame["term"].map(known).astype(float)


def _from_factors(factors: pd.DataFrame, path: Path, heading: str) -> pd.DataFrame:
    if ((factors <= 0) | (factors > 3)).any(axis=None):
        raise InputError(f"{path.name}: '{heading}' must hold discount factors, such as 0.96.")
    return factors ** (-1 / factors.columns.to_numpy()) - 1
