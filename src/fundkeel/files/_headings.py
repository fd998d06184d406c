"""The rows above a table, turned into a name and a role for each column."""

import re
from dataclasses import dataclass, replace

from fundkeel.files._blocks import Block
from fundkeel.files._dates import is_date
from fundkeel.files._grid import Grid, spread
from fundkeel.files._numbers import is_number
from fundkeel.files._vocabulary import DATE_ROLES, has_mark, is_one_of, is_remark, role_of

_TICKER = re.compile(r"\S.{0,30} (?:Index|Equity|Comdty|Curncy|Govt|Corp)", re.IGNORECASE)
_DECIMAL = re.compile(r"-?[\d,]+\.\d+%?")
_JOINS = re.compile(r"[ _.:|/-]+")
_PAIR = re.compile(r"\('(.*)', '(.*)'\)")


@dataclass(frozen=True)
class Column:
    """`owner` is the series that it is a field of, where a table has several. `remarks` holds its units."""

    index: int
    heading: str
    role: str = ""
    rank: int = 0
    owner: str = ""
    remarks: str = ""

    @property
    def label(self) -> str:
        return self.heading or f"number {self.index + 1}"


@dataclass(frozen=True)
class Headings:
    """`names` are those that the lines above give to the table's one series."""

    columns: list[Column]
    names: list[str]
    width: int


def read_headings(grid: Grid, block: Block, date_column: int | None, span: range, *, given: bool) -> Headings:
    """`given` says that the user has named the first row above the block as its only row of headings."""
    sample = [grid.texts(row) for row in spread(block.rows, 3)]
    above = {row: grid.texts(row) for row in (block.above[:1] if given else block.above[-30:])}
    rows = list(above.values()) if given else _heading_rows(above, max(map(len, sample)), date_column)
    if rows and date_column is not None and _lacks_corner(rows[-1], sample, date_column, grid, block):
        rows[-1] = ["", *rows[-1]]
    headed = max(map(len, rows), default=0)
    width = max(headed, *grid.widths(spread(block.rows, 20)))
    indices = [column for column in range(width) if column in span and column != date_column]
    described = [
        texts
        for texts in rows
        if is_one_of("descriptions", _cell(texts, date_column)) or _is_units(texts, indices)
    ]
    naming = [texts for texts in rows if texts not in described and any(_cells(texts, indices))] or rows[-1:]
    main, fielded = _main_row(naming, indices, date_column)
    headings = list(filter(None, _cells(main, indices)))
    shared = fielded or len(set(headings)) < len(headings)
    owners = (
        _owners([texts for texts in naming if texts is not main], main, indices, date_column)
        if shared
        else {}
    )
    titles = [texts[span.start : span.stop] for texts in above.values() if texts is not main]
    stated = (
        ["%"]
        if any(has_mark("percent_title", " ".join(texts)) for texts in titles if texts not in rows)
        else []
    )
    # A legend above the table has a line for each heading: its code, then what it is.
    legend = {texts[0]: texts[1:3] for texts in titles if texts and texts[0]}
    columns = []
    for column in indices:
        heading = _cell(main, column)
        units = (_cell(texts, column) for texts in described if texts is not main)
        remarks = " ".join([*units, *stated, *legend.get(heading, [])])
        columns.append(Column(column, heading, *role_of(heading), owners.get(column, ""), remarks))
    return Headings(columns if owners else _split_compounds(columns), _names_in(titles), headed)


def _cell(texts: list[str], column: int | None) -> str:
    return texts[column] if column is not None and column < len(texts) else ""


def _cells(texts: list[str], indices: list[int]) -> list[str]:
    return [_cell(texts, column) for column in indices]


def _main_row(rows: list[list[str]], indices: list[int], date_column: int | None) -> tuple[list[str], bool]:
    """The row with the most field words, or else the fullest; and whether it is one of field words."""

    def standing(texts: list[str]) -> tuple[int, int, bool, bool]:
        cells = list(filter(None, _cells(texts, indices[:200])))
        known = sum(bool(role_of(cell)[0]) for cell in cells)
        label = role_of(_cell(texts, date_column))[0]
        return known * (2 * known >= len(cells)), len(cells), label in DATE_ROLES, label == "name"

    main = max(reversed(rows), key=standing, default=[])
    return main, standing(main)[0] > 0


def _heading_rows(above: dict[int, list[str]], width: int, date_column: int | None) -> list[list[str]]:
    """The rows that label columns, as against titles and notes. A line of prose may hold commas too."""
    rows: list[list[str]] = []
    below = 0
    for row, texts in reversed(above.items()):
        labels = [text for column, text in enumerate(texts) if text and column != date_column]
        if not labels:
            continue
        is_prose = is_remark(texts[0]) and role_of(texts[0])[0] not in DATE_ROLES
        is_title = len(labels) == 1 and bool(texts[0]) and date_column != 0 and width > 1
        if rows:
            is_fact = bool(texts[0]) and (len(texts) <= 2 < width or (width == 2 and texts[0].endswith(":")))
            is_apart = row < below - 1 and len(texts) != len(rows[-1])
            has_data = any(
                _DECIMAL.fullmatch(text) or (is_date(text) and not is_number(text)) for text in labels
            )
            if is_prose or is_title or is_fact or is_apart or has_data:
                continue
        elif (is_prose and len(texts) != width) or (is_title and width > 2):
            continue
        rows.insert(0, texts)
        below = row
    return rows


def _lacks_corner(
    texts: list[str], sample: list[list[str]], date_column: int, grid: Grid, block: Block
) -> bool:
    """R and tables set out with spaces write no heading over their row labels."""
    one_short = len(texts) == max(map(len, sample)) - 1 == grid.widths(block.above[-1:])[0]
    if not (grid.separator and one_short and texts[0]) or role_of(_cell(texts, date_column))[0] in DATE_ROLES:
        return False
    # Decimal commas without quotes also make a row one cell too long.
    return not all(cells[-1].isdecimal() for cells in sample)


def _is_units(texts: list[str], indices: list[int]) -> bool:
    cells = [texts[column] for column in indices if column < len(texts) and texts[column]]
    unit = re.compile(r"[(\[].*[)\]]|%|(?:in )?percent|元|点|股|没有单位", re.IGNORECASE)
    return bool(cells) and all(unit.fullmatch(cell) and not _PAIR.fullmatch(cell) for cell in cells)


def _owners(
    rows: list[list[str]], main: list[str], indices: list[int], date_column: int | None
) -> dict[int, str]:
    """The series that each column belongs to, from another row of headings. Merged cells fill rightwards."""
    best: dict[int, str] = {}
    best_score = (0, False)
    for texts in rows:
        label = _cell(texts, date_column)
        role = role_of(label)[0]
        cells = list(filter(None, _cells(texts, indices)))
        roles = [role_of(cell)[0] for cell in cells]
        translates = role == role_of(_cell(main, date_column))[0] == "date" or any(
            role_of(_cell(texts, column))[0] == role_of(_cell(main, column))[0] == "code"
            for column in indices[:5]
        )
        if role not in ("code", "name") and (translates or 2 * sum(map(bool, roles)) > len(cells)):
            continue
        owner = "" if role else label
        if owner and len(indices) == 1 and not _TICKER.fullmatch(cells[0]):
            continue
        owners = {}
        for column in indices:
            owners[column] = owner = _cell(texts, column) or owner
        score = len(set(owners.values())), role in ("code", "name")
        if score > best_score:
            best, best_score = owners, score
    return best


def _split_compounds(columns: list[Column]) -> list[Column]:
    """Headings such as `SPY.Close` and `SPY.Volume` are fields of one series."""
    if len(columns) > 50 and not any(_compound(column.heading) for column in columns[:50]):
        return columns
    parts = {
        column.index: found for column in columns if not column.role and (found := _compound(column.heading))
    }
    fields: dict[str, set[str]] = {}
    for owner, field in parts.values():
        fields.setdefault(owner, set()).add(field)
    valued = {"adjusted", "close"}
    owners = {
        owner
        for owner, words in fields.items()
        if len(words) > 1 and valued & {role_of(word)[0] for word in words}
    }
    return [
        replace(column, role=role_of(part[1])[0], rank=role_of(part[1])[1], owner=part[0])
        if (part := parts.get(column.index))
        and owners
        and (part[0] in owners or role_of(part[1])[0] in valued)
        else column
        for column in columns
    ]


def _compound(heading: str) -> tuple[str, str] | None:
    if pair := _PAIR.fullmatch(heading):
        ways = [(pair[2], pair[1]), (pair[1], pair[2])]
    else:
        joins = list(_JOINS.finditer(heading[:100]))
        ways = [(heading[: join.start()], heading[join.end() :]) for join in joins]
        ways += [(heading[join.end() :], heading[: join.start()]) for join in reversed(joins)]
    unfit = ("", "code", "name", "level", "row_number", *DATE_ROLES)
    return next(((owner, field) for owner, field in ways if owner and role_of(field)[0] not in unfit), None)


def _names_in(titles: list[list[str]]) -> list[str]:
    """A code or name from lines such as `Security, SPX Index` or `600000 浦发银行 日线`."""
    found: list[tuple[bool, str]] = []
    for texts in titles:
        cells = [text for text in texts if text]
        if len(cells) == 1:
            cells = [part.strip() for part in re.split("[:：]", cells[0], maxsplit=1)]
        if len(cells) == 2 and cells[1] and (role := role_of(cells[0])[0]) in ("code", "name"):
            found.append((role == "name", cells[1]))
        elif (
            len(cells) == 1
            and _TICKER.fullmatch(cells[0])
            and re.match(r"[A-Z0-9/]+ (?:[A-Z]{2} )?\w+$", cells[0])
        ):
            found.append((False, cells[0]))
        elif len(cells) == 1 and (code := re.search(r"(?:^| )(\d{4,6}[A-Z]?) +([^\x00-\x7f]\S*)", cells[0])):
            found += [(False, code[1]), (True, code[2])]
    return [name for _, name in sorted(found, key=lambda entry: entry[0])]
