"""Checks that the cells of each row are under the headings that they seem to be under."""

from collections import Counter
from collections.abc import Sequence

from fundkeel.files._context import Context, counted
from fundkeel.files._grid import Grid

CUT_OFF = "the last line stops short, so the file seems cut off. Export it again, or remove that line."


def check_widths(
    grid: Grid, rows: Sequence[int], headed: int, context: Context, *, short_rows: bool = True
) -> None:
    """`headed` is the number of columns with headings. Rows that end early are doubted if `short_rows`."""
    if not grid.separator:
        return
    widths = grid.widths(rows)
    counts = Counter(widths)
    usual = max(counts, key=lambda width: (counts[width], width))
    most = headed or usual
    if short_rows and grid.separator in ";\t|" and set(counts) == {most + 1}:
        # Unlike a comma or a space, these separators are not found inside numbers.
        if len(grid.texts(rows[0])) > most:
            context.warn(
                "extra_cells",
                "every row has one cell more than there are headings. The last column was taken to be the "
                "one without: check that the others are under their own.",
            )
    elif max(counts) > most:
        for row, width in zip(rows, widths, strict=True):
            if (
                width > most
                and len(texts := grid.texts(row)) > most
                and (width != usual or texts[most][:1].isdigit())
            ):
                raise context.error(
                    f"there are {len(texts)} cells, but {counted(most, 'column')}. A number or name that "
                    "contains the separator needs quotes. Correct the line, or give separator.",
                    line=grid.lines[row],
                )
    if grid.ends_abruptly and rows[-1] == len(grid) - 1 and grid.open_quote:
        raise context.error(CUT_OFF, line=grid.lines[-1])
    if min(counts) >= min(usual, most):
        return
    short = [row for row, width in zip(rows, widths, strict=True) if width < min(usual, most)]
    if short[-1] == len(grid) - 1 and grid.ends_abruptly and len(short) == 1 and len(rows) > 2:
        raise context.error(CUT_OFF, line=grid.lines[short[-1]])
    if grid.separator == " ":
        raise context.error(
            "a cell is absent, and with spaces between cells there is no telling which. "
            "Write NA in its place.",
            line=grid.lines[short[0]],
        )
    if short_rows:
        context.warn(
            "short_rows",
            f"{counted(len(short), 'row')} had too few cells, the first on line {grid.lines[short[0]]}. "
            "The last columns were taken as missing there.",
        )
