"""The short version, for a terminal of up to 100 columns."""

import re
import sys
from collections.abc import Iterable
from typing import TextIO

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fundkeel.core.notices import Notice
from fundkeel.core.tables import Grid, grid
from fundkeel.core.units import show
from fundkeel.report.document import SYNTHETIC, Review, Section
from fundkeel.report.layout import split_to_width

_WIDTH = 100
_MOST_ROWS = 20
_MOST_ROWS_IN_REVIEW = 10
_MOST_ALIKE = 5
_STYLES = {
    "ok": "green",
    "warning": "yellow",
    "incomplete": "yellow",
    "breach": "bold red",
    "failed": "bold red",
}


def print_review(review: Review) -> None:
    console = _console(sys.stdout)
    if review.source is None:
        _print_section(console, review.sections[0], brief=False)
        return
    console.print(_text(review.title, "bold"))
    if review.synthetic:
        console.print(SYNTHETIC)
    for section, check in review.breaches[:_MOST_ROWS]:
        console.print(_text(f"BREACH  {section.title}. {check.sentence()}", "bold red"))
    if len(review.breaches) > _MOST_ROWS:
        console.print(f"and {len(review.breaches) - _MOST_ROWS:,} more breaches; see --html or --json.")
    findings = Table(box=None, show_header=False, pad_edge=False)
    findings.add_column(max_width=24, overflow="fold")
    findings.add_column(no_wrap=True)
    findings.add_column(overflow="fold")
    for section in review.sections:
        status = _text(section.status, _STYLES[section.status])
        findings.add_row(_text(section.title, "bold"), status, _text(section.finding))
    console.print("", findings)
    if review.changes:
        _print_table(console, review.tables()["changes"], _MOST_ROWS)
    elif review.earlier:
        console.print(_text(f"\nNo figure has changed since {review.earlier.path}."))
    for section in review.sections:
        if section.view:
            console.print()
            _print_section(console, section, brief=True)


def print_notices(review: Review) -> None:
    """On standard error. A review leaves its sections' assumptions to the page and the JSON."""
    console = _console(sys.stderr)
    _print_notices(console, review.notices, "")
    for section in review.sections:
        if review.source is None:
            _print_notices(console, section.notices, "")
        else:
            _print_notices(console, section.warnings, f"{section.title}: ")
        if section.error:
            console.print(_text(f"error: {section.title}: {section.error}", "red"), soft_wrap=True)
    unshown = sum(len(section.notices) - len(section.warnings) for section in review.sections)
    if review.source and unshown:
        console.print(f"info: {unshown:,} notes on what was assumed are in --html, --xlsx and --json.")


def _print_notices(console: Console, notices: Iterable[Notice], prefix: str) -> None:
    alike: dict[tuple[str, str], list[str]] = {}
    for notice in notices:
        alike.setdefault((notice.level, notice.code), []).append(notice.message)
    for (level, code), messages in alike.items():
        if len(messages) > _MOST_ALIKE:
            messages[_MOST_ALIKE:] = [f"{len(messages) - _MOST_ALIKE:,} more like it ({code}); see --json."]
        for message in messages:
            console.print(_text(f"{level}: {prefix}{message}", "yellow" if level == "warning" else "dim"))


def _print_section(console: Console, section: Section, *, brief: bool) -> None:
    assert section.view
    console.print(Text.assemble(_text(section.title, "bold underline"), "  ", _text(section.dateline, "dim")))
    if not brief:
        console.print(_text(section.finding))
    figures = Table(box=None, show_header=False, pad_edge=False)
    figures.add_column(overflow="fold")
    figures.add_column(justify="right", no_wrap=True)
    figures.add_column(overflow="fold")
    for figure in section.view.figures:
        value = _text(show(figure.value, figure.unit), "bold")
        figures.add_row(_text(figure.name()), value, _text(section.basis(figure), "dim"))
    console.print("", figures)
    tables = section.tables()
    lead = [tables[name] for name in section.view.lead_tables]
    # In brief, one table; and the figures above already say what a summary would.
    for frame in [frame for frame in lead if list(frame.columns) != ["value"]][:1] if brief else lead:
        _print_table(console, frame, _MOST_ROWS_IN_REVIEW if brief else _MOST_ROWS)


def _print_table(console: Console, frame: pd.DataFrame, most_rows: int) -> None:
    cells = grid(frame, most_rows=most_rows)
    console.print()
    console.print(_text(cells.title, "bold"))
    for place, part in enumerate(split_to_width(cells, console.width)):
        if place:
            console.print()
        console.print(_rich_table(part))
    hidden = f"{cells.hidden_rows:,} more rows are in --xlsx. " if cells.hidden_rows else ""
    if hidden or cells.note:
        console.print(_text(hidden + cells.note, "dim"))


def _rich_table(cells: Grid) -> Table:
    drawn = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    rows = cells.texts()
    for place, heading in enumerate(cells.headings):
        if cells.is_text(place):
            drawn.add_column(_text(heading), overflow="fold")
        else:
            # A figure must never wrap, so only its heading may give way.
            widest = max((len(row[place]) for row in rows), default=1)
            drawn.add_column(_text(heading), justify="right", overflow="fold", min_width=widest)
    for place, row in enumerate(rows, start=1):
        drawn.add_row(*map(_text, row), style="bold" if cells.has_total and place == len(rows) else None)
    return drawn


def _text(words: str, style: str = "") -> Text:
    """Never markup, and never a control code: names come from users' files."""
    return Text(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", words), style)


def _console(stream: TextIO) -> Console:
    console = Console(file=stream, markup=False, emoji=False, highlight=False)
    console.width = min(max(console.width, 60), _WIDTH) if console.is_terminal else _WIDTH
    return console
