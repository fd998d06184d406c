"""Tables in XTbML, the format of the Society of Actuaries' table database."""

from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd

from fundkeel.core.errors import InputError, listing
from fundkeel.core.notices import Notice, info

_BY_AGE = (("age",), ("attained age",))
_BY_AGE_AND_YEAR = ("age", "year")


@dataclass(frozen=True)
class Xtbml:
    """`rates` is a Series by age, or a DataFrame of ages by calendar years."""

    rates: pd.Series | pd.DataFrame
    title: str
    content: str
    notices: tuple[Notice, ...]


def is_xml(path: Path) -> bool:
    """Whether the file starts as XTbML does. One that cannot be opened is left to other readers."""
    try:
        with path.open("rb") as stream:
            return b"<xtbml" in stream.read(1024).replace(b"\0", b"").lower()
    except OSError:
        return False


def read_xtbml(path: Path, *, table_number: int | None = None) -> Xtbml:
    """The file's one table by age. Of a select and ultimate pair, that is the ultimate one."""
    try:
        root = ElementTree.parse(path).getroot()
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"{path.name} is not well-formed XTbML ({error}). Download it again.") from None
    tables = root.findall("Table")
    usable = [n for n, table in enumerate(tables, 1) if _axes(table) in (*_BY_AGE, _BY_AGE_AND_YEAR)]
    if not usable:
        raise InputError(f"{path.name} holds no table by age alone. Give an aggregate or an ultimate table.")
    if table_number is None and len(usable) > 1:
        titles = (f"{n}: {tables[n - 1].findtext('MetaData/TableDescription', '')[:80]}" for n in usable)
        raise InputError(f"{path.name} holds several tables ({listing(titles)}). Choose with table_number.")
    number = usable[0] if table_number is None else table_number
    if number not in usable:
        raise InputError(f"{path.name} has no table {number} by age. Choose from: {listing(usable)}.")
    notices: tuple[Notice, ...] = ()
    if len(usable) < len(tables):
        message = f"{path.name} also holds select or other rates. Only table {number}, by age, was read."
        notices = (info("ultimate_rates", message),)
    return Xtbml(
        _values(path, tables[number - 1]),
        root.findtext("ContentClassification/TableName", "").strip(),
        root.findtext("ContentClassification/ContentType", "").strip(),
        notices,
    )


def _axes(table: ElementTree.Element) -> tuple[str, ...]:
    return tuple(axis.get("id", "").strip().lower() for axis in table.findall("MetaData/AxisDef"))


def _values(path: Path, table: ElementTree.Element) -> pd.Series | pd.DataFrame:
    try:
        if float(table.findtext("MetaData/ScalingFactor") or 0) != 0:
            raise InputError(f"{path.name} has scaled values. Save the rates as a CSV of age and q instead.")
        if _axes(table) in _BY_AGE:
            return _line(table)
        rows = table.findall("Values/Axis")
        return pd.DataFrame([_line(row) for row in rows], [int(row.get("t", "")) for row in rows])
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{path.name} has an age or a rate that is not a number ({error}).") from None


def _line(parent: ElementTree.Element) -> pd.Series:
    cells = [
        (int(cell.get("t", "")), text) for cell in parent.iter("Y") if (text := (cell.text or "").strip())
    ]
    return pd.Series([float(text) for _, text in cells], [place for place, _ in cells], dtype=float)
