"""Fits a table to a page or a terminal by continuing its columns below, so that nothing is cut."""

from dataclasses import replace

from rich.cells import cell_len

from fundkeel.core.tables import Grid

_GAP = 2
_WRAPPED_TEXT = 24


def column_widths(cells: Grid) -> list[int]:
    """The characters that each column needs, if headings and long text may wrap."""
    columns = list(zip(*cells.texts(), strict=True)) or [()] * len(cells.headings)
    widths = []
    for place, (heading, texts) in enumerate(zip(cells.headings, columns, strict=True)):
        body = max(map(cell_len, texts), default=0)
        longest_word = max(map(cell_len, heading.split()), default=0)
        body = min(body, _WRAPPED_TEXT) if cells.is_text(place) else body
        widths.append(max(body, min(longest_word, _WRAPPED_TEXT), 1))
    return widths


def split_to_width(cells: Grid, width: int) -> list[Grid]:
    """Parts of at most `width` characters, each with the row labels."""
    widths = column_widths(cells)
    labels = list(range(cells.label_columns))
    room = width - sum(widths[place] + _GAP for place in labels)
    parts: list[list[int]] = [[]]
    for place in range(cells.label_columns, len(widths)):
        if parts[-1] and sum(widths[kept] + _GAP for kept in parts[-1]) + widths[place] > room:
            parts.append([])
        parts[-1].append(place)
    return [_only(cells, labels + part) for part in parts]


def _only(cells: Grid, places: list[int]) -> Grid:
    return replace(
        cells,
        headings=[cells.headings[place] for place in places],
        values=[[row[place] for place in places] for row in cells.values],
        units=[[row[place] for place in places] for row in cells.units],
    )
