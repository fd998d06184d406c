"""Tables whose dates are not one column: across the top, split in parts, or years down and months across."""

from fundkeel.files._blocks import TOP_ROWS, share_of_dates
from fundkeel.files._context import Context
from fundkeel.files._dates import is_date, written
from fundkeel.files._grid import Cell, Grid, text_of
from fundkeel.files._numbers import is_number
from fundkeel.files._vocabulary import is_missing, key, months, role_of


def reshaped(grid: Grid, context: Context) -> Grid:
    """The same data with a column of dates, or else `grid` itself."""
    if context.overrides.date_column:
        return grid
    for row in range(min(len(grid), TOP_ROWS)):
        texts = grid.texts(row)
        if len(texts) < 3:
            continue
        if is_date(texts[0]) and any(map(is_number, texts[1:4])) and not all(map(is_date, texts[:3])):
            break
        for reshape in (_from_calendar, _from_parts, _from_row):
            if (found := reshape(grid, row, texts, context)) is not None:
                return found
    return grid


def _month(text: str) -> int | None:
    digits = text.removesuffix("月")
    return int(digits) if digits.isdecimal() and len(digits) < 3 else months().get(key(text))


def _from_calendar(grid: Grid, header: int, texts: list[str], context: Context) -> Grid | None:
    """A fact sheet's table: a row per year, a column per month, and often the year's total."""
    columns = {column: month for column, text in enumerate(texts[:20]) if (month := _month(text))}
    if sorted(columns.values()) != list(range(1, 13)) or min(columns) == 0:
        return None
    cells: list[list[Cell]] = [["date", ""]]
    lines = [grid.lines[header]]
    for row in range(header + 1, len(grid)):
        years = [
            parts
            for text in grid.texts(row)[: min(columns)]
            if (parts := written(text)) and parts.form == "year"
        ]
        values = {month: grid.column(column, [row])[0] for column, month in columns.items()}
        if years:
            cells += [[f"{years[0].first}-{month:02}", value] for month, value in values.items()]
            lines += [grid.lines[row]] * 12
        elif len(cells) > 1 and sum(map(is_number, values.values())) > 6:
            context.warn(
                "undated_row_skipped", f"line {grid.lines[row]} has numbers but no year, and was left out."
            )
    if len(cells) == 1:
        return None
    context.assumptions["layout"] = "a row per year and a column per month"
    return Grid(cells, lines, grid.separator)


def _from_parts(grid: Grid, header: int, texts: list[str], context: Context) -> Grid | None:
    roles = [role_of(text)[0] for text in texts[:12]]
    if "year" not in roles or "month" not in roles or "date" in roles:
        return None
    parts = [roles.index(role) for role in ("year", "month", "day") if role in roles]

    def joined(row: int) -> list[Cell]:
        year, month, *day = (text_of(grid.column(column, [row])[0]) for column in parts)
        date = "-".join([year, str(_month(month) or month), *day]) if year and month else year
        rest = (cell for column, cell in enumerate(grid.row(row)) if column not in parts)
        return ["date" if row == header else date, *rest]

    cells = [joined(row) for row in range(header, len(grid))]
    if not any(is_date(row[0]) for row in cells[:5]):
        return None
    context.assumptions["layout"] = "dates in parts: " + ", ".join(texts[column] for column in parts)
    return Grid(cells, grid.lines[header:], grid.separator, grid.ends_abruptly)


def _from_row(grid: Grid, header: int, texts: list[str], context: Context) -> Grid | None:
    """Dates across the top, and a row per series."""
    across = [text for text in texts[1:60] if not is_missing(text)]
    if len(across) < 2 or not is_date(across[-1]) or share_of_dates(across, headed=False, leading=True) < 0.6:
        return None
    below = [cells for row in range(header + 1, min(header + 6, len(grid))) if (cells := grid.texts(row))]
    if not below or any(is_date(cells[0]) and not is_number(cells[0]) for cells in below):
        return None
    if role_of(texts[0])[0] in ("date", "year", "month") and is_date(below[0][0]):
        return None
    if not any(map(is_number, below[0][1:])) or all(map(is_date, below[0][1:])):
        return None
    rows = [row for row in range(header, len(grid)) if len(grid.texts(row)) > 1]
    context.assumptions["layout"] = "dates across, and a row per series"
    turned = Grid([grid.row(row) for row in rows], rows, grid.separator).transposed()
    first = next(row for row in range(len(turned)) if is_date(turned.row(row)[0]))
    if first == 1 and role_of(texts[0])[0] not in ("name", "code"):
        turned.cells = [["date", *turned.row(0)[1:]], *turned.cells[1:]]
    return turned
