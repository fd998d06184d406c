"""A file to its sheets. The format is told from the content, since a `.xls` is often text."""

import stat
from collections.abc import Callable
from typing import TypeVar

from fundkeel.core.errors import InputError, listing, suggestion
from fundkeel.files._context import Context
from fundkeel.files._decoding import decode
from fundkeel.files._grid import MOST_BYTES, Grid
from fundkeel.files._text import split_text

Found = TypeVar("Found")

_OTHER_FORMATS = {b"%PDF": "a PDF", b"\x1f\x8b": "compressed with gzip", b"\x89PNG": "a picture"}


class NoTable(InputError):
    """This sheet does not hold the kind of table that is wanted, though another might."""


def read_first(context: Context, read: Callable[[Grid, Context], Found]) -> Found:
    """What `read` makes of the chosen sheet, or else of the first in which it finds its table."""
    sheets = _sheets(_bytes(context), context)
    if list(sheets) == [""]:
        context.refuse(["sheet"], "this is not a workbook")
        return read(sheets[""](), context)
    chosen = _chosen_sheet(list(sheets), context)
    failures = []
    for name in [chosen] if chosen else sheets:
        trial = context.branch()
        trial.assumptions["sheet"] = name
        if len(sheets) > 1 and not chosen:
            trial.note(
                "sheet_chosen", f"sheet '{name}' was read, of {listing(sheets)}. For another, give sheet."
            )
        try:
            return read(sheets[name](), trial)
        except NoTable as failure:
            failures.append(failure)
    raise failures[0] if failures else context.error("the workbook has no sheets.")


def _chosen_sheet(names: list[str], context: Context) -> str | None:
    sheet = context.overrides.sheet
    if sheet is None or sheet in names:
        return None if sheet is None else str(sheet)
    for name in names:
        if name.strip().casefold() == str(sheet).strip().casefold() and isinstance(sheet, str):
            return name
    for number, name in enumerate(names, 1):
        if str(number) == str(sheet):
            return name
    raise context.error(f"there is no sheet '{sheet}'. {suggestion(sheet, names)}")


def _bytes(context: Context) -> bytes:
    path = context.path
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            what = "a folder" if stat.S_ISDIR(status.st_mode) else "not an ordinary file"
            raise InputError(f"{path} is {what}. Give the name of a file.")
        if status.st_size > MOST_BYTES:
            raise context.error(
                f"it is {status.st_size / 1e6:,.0f} MB, and the limit is {MOST_BYTES / 1e6:,.0f} MB. "
                "Split it up."
            )
        data = path.read_bytes()
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. {_nearest_file(context)}") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path} cannot be read ({reason}). Check the path, and close it elsewhere."
        ) from None
    if not data or data.isspace():
        raise context.error("the file is empty. Export it again.")
    return data


def _nearest_file(context: Context) -> str:
    try:
        remedy = suggestion(context.path.name, [entry.name for entry in context.path.parent.iterdir()])
    except OSError:
        remedy = ""
    return remedy if remedy.startswith("Did") else "Check the name and the folder."


def _sheets(data: bytes, context: Context) -> dict[str, Callable[[], Grid]]:
    for start, what in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise context.error(f"it is {what}. Save the table as CSV or xlsx.")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1")):
        from fundkeel.files import _workbooks

        context.refuse(["encoding", "separator"], "this is not a text file")
        if data.startswith(b"PAR1"):
            return {"": lambda: _workbooks.parquet_grid(data, context)}
        return (_workbooks.zipped_sheets if data.startswith(b"PK") else _workbooks.old_excel_sheets)(
            data, context
        )
    text = decode(data, context)
    opening = text[:2000].lstrip().lower()
    if opening.startswith(("<?xml", "<!doctype", "<html", "<table", "<meta", "<head", "<style", "<div")):
        from fundkeel.files._markup import markup_sheets

        return markup_sheets(text, context)
    if opening.startswith(('{"', "[{", "{\n", "[\n", "{\r", "[\r")):
        raise context.error("it is JSON. Save the table as CSV or xlsx.")
    grid = split_text(text, context)
    return {"": lambda: grid}
