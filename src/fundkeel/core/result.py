"""What every result offers: notices, tables, and a readable form in a terminal and a notebook."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from html import escape

import pandas as pd

from fundkeel.core.notices import Notice
from fundkeel.core.tables import Grid, grid

_MOST_ROWS = 20


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result(ABC):
    """Subclass it with the same decorator, so that the tables remain its printed form."""

    notices: tuple[Notice, ...] = ()

    @abstractmethod
    def tables(self) -> dict[str, pd.DataFrame]:
        """The result's tables by name, the most important first. Rates in them are decimals."""

    def __repr__(self) -> str:
        blocks = [_as_text(grid(frame, most_rows=_MOST_ROWS)) for frame in self.tables().values()]
        return "\n\n".join([*blocks, *(f"{notice.level}: {notice.message}" for notice in self.notices)])

    def _repr_html_(self) -> str:
        notices = (f"<p><b>{notice.level}:</b> {escape(notice.message)}</p>" for notice in self.notices)
        blocks = (_as_html(grid(frame, most_rows=_MOST_ROWS)) for frame in self.tables().values())
        # The classes keep a notebook from typesetting a name such as $x$.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join([*notices, *blocks])}</div>'


def _footnote(cells: Grid) -> str:
    hidden = f"{cells.hidden_rows:,} more rows are in tables()." if cells.hidden_rows else ""
    return f"{hidden} {cells.note}".strip()


def _as_text(cells: Grid) -> str:
    rows = [cells.headings, *cells.texts()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    aligns = ["<" if cells.is_text(column) else ">" for column in range(len(widths))]
    lines = (
        "  ".join(f"{text:{align}{width}}" for text, align, width in zip(row, aligns, widths, strict=True))
        for row in rows
    )
    return "\n".join(line.rstrip() for line in (cells.title, *lines, _footnote(cells)) if line)


def _as_html(cells: Grid) -> str:
    def line(tag: str, texts: list[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

    body = "".join(line("td", row) for row in cells.texts())
    return (
        f"<h4>{escape(cells.title)}</h4><table><thead>{line('th', cells.headings)}</thead>"
        f"<tbody>{body}</tbody></table><p><small>{escape(_footnote(cells))}</small></p>"
    )
