"""Lists of bonds with their prices, and the holdings of them."""

import datetime
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from fundkeel.core.errors import listing
from fundkeel.core.notices import info, warning
from fundkeel.files import TableFile, read_table
from fundkeel.files._loading import NoTable

# The first that fits is taken, since a "floating rate note" is not a note.
_TYPES = {
    "floating": re.compile(r"frn|float|variable|浮"),
    "index-linked": re.compile(r"tips|index|infl|link|\bilb?\b"),
    "zero": re.compile(r"bill|zero|strip|discount|贴现"),
    "fixed": re.compile(r"^$|note|bond|fixed|gilt|bund|nominal|conventional|gov|corp|treasur|固定|债|債"),
}


def read_holdings(path: Path, **overrides: Any) -> TableFile:
    """Known headings on any sheet come before a guess by position on the first."""
    try:
        return read_table(path, "holdings", **overrides)
    except NoTable:
        return read_table(path, "holdings_pairs", **overrides)


def read_bonds(path: Path, *, date: datetime.date | None = None, **overrides: Any) -> TableFile:
    """Each vendor's words for a type of bond are put into ours."""
    found = read_table(path, "bonds", **overrides)
    frame, notices = found.frame, found.notices
    words = frame["type"].unique() if "type" in frame else []
    types = {
        word: next((name for name, pattern in _TYPES.items() if pattern.search(word.casefold())), None)
        for word in words
    }
    if unknown := [word for word, name in types.items() if name is None]:
        message = f"{path.name}: these types are not known, and are taken as fixed-rate: {listing(unknown)}."
        notices += (warning("bond_type_unknown", message),)
    if date and (named := re.search(r"\d{4}-\d\d-\d\d", path.stem)) and named[0] != str(date):
        message = f"{path.name}: its name suggests prices of {named[0]}, but they are used on {date}."
        notices += (warning("prices_of_another_date", message),)
    if types:
        frame = frame.assign(type=frame["type"].map(types).fillna("fixed"))
    elif not {"base_cpi", "index_ratio"} & set(frame):
        message = f"{path.name} has no column type, so no bond is taken as a floater or as index-linked."
        notices += (info("bond_types_assumed", message),)
    return replace(found, frame=frame, notices=notices)
