"""A review as one HTML file that needs no script, font or host."""

import json
from dataclasses import dataclass
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from fundkeel.core.tables import Grid, grid
from fundkeel.core.units import show
from fundkeel.core.version import VERSION
from fundkeel.report.document import SYNTHETIC, Review, Section
from fundkeel.report.drawing import colours_for
from fundkeel.report.layout import split_to_width
from fundkeel.report.plotting import chart_svg, charts_of

_PRINTED_CHARACTERS = 118  # what A4 holds at the tables' printed size
_OPEN_ROWS = 25
_OPEN_CHARTS = 2
_MOST_ROWS = 1200


@dataclass(frozen=True)
class _Body:
    """A section's charts as (title, SVG) and its tables as parts, open or folded."""

    section: Section
    charts: list[tuple[str, str]]
    folded_charts: list[tuple[str, str]]
    tables: list[list[Grid]]
    folded_tables: list[list[Grid]]


def page_html(review: Review) -> str:
    charts = [charts_of(section) for section in review.sections]
    colours = colours_for([chart for found in charts for chart in found])
    bodies = []
    for number, (section, found) in enumerate(zip(review.sections, charts, strict=True)):
        drawn = [
            (chart.title, chart_svg(chart, colours, salt=f"{number}.{n}")) for n, chart in enumerate(found)
        ]
        listed = _open_and_folded(section.tables(), list(section.view.lead_tables) if section.view else [])
        bodies.append(_Body(section, drawn[:_OPEN_CHARTS], drawn[_OPEN_CHARTS:], *listed))

    overview = {name: frame for name, frame in review.tables().items() if name != "findings"}
    tables, folded_tables = _open_and_folded(overview, ["changes"] if review.changes else [])
    environment = Environment(
        loader=PackageLoader("fundkeel.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(show=show, setting=_setting)
    environment.tests["text_in"] = lambda column, cells: cells.is_text(column)
    return environment.get_template("page.html").render(
        review=review,
        bodies=bodies,
        tables=tables,
        folded_tables=folded_tables,
        version=VERSION,
        synthetic=SYNTHETIC,
    )


def _open_and_folded(
    tables: dict[str, pd.DataFrame], lead: list[str]
) -> tuple[list[list[Grid]], list[list[Grid]]]:
    """A long lead table shows its first rows, and is folded below in full."""
    shown = {name: grid(tables[name], most_rows=_rows_shown(tables[name], _OPEN_ROWS)) for name in lead}
    folded = [
        grid(frame, most_rows=_MOST_ROWS if name in shown else _rows_shown(frame, _MOST_ROWS))
        for name, frame in tables.items()
        if len(frame) and (name not in shown or shown[name].hidden_rows)
    ]
    return (
        [split_to_width(cells, _PRINTED_CHARACTERS) for cells in shown.values()],
        [split_to_width(cells, _PRINTED_CHARACTERS) for cells in folded],
    )


def _rows_shown(frame: pd.DataFrame, most: int) -> int:
    """All the rows if they fit, and otherwise just enough to show what the table is."""
    return most if len(frame) <= most else min(most // 2, 100)


def _setting(value: Any) -> str:
    """As TOML, so that it can be pasted into a review file."""
    return json.dumps(value, ensure_ascii=False, separators=(", ", " = "))
