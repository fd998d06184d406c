"""The rows above a table, turned into a name and a role for each column."""

import re
from dataclasses import dataclass, replace

from fundkeel.files._blocks import Block
from fundkeel.files._dates import is_date
from fundkeel.files._grid import Grid, spread
from fundkeel.files._numbers import is_number
from fundkeel.files._vocabulary import is_one_of, is_remark, role_of

_DATE_ROLES = ("date", "month", "year", "day")
_TICKER = re.compile(r"\S.{0,30} (?:Index|Equity|Comdty|Curncy|Govt|Corp)", re.IGNORECASE)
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


def read_headings(
    grid: Grid, block: Block, date_column: int | None, span: range, header_line: int | None
) -> Headings:
    sample = [grid.texts(row) for row in spread(block.rows, 3)]
    width = max(grid.widths(spread(block.rows, 20)))
    above = [grid.texts(row) for row in block.above[-15:]]
    rows = _heading_rows(above, sample, date_column) if not header_line else above[:1]
    if (
        rows
        and date_column is not None
        and grid.separator
        and _lacks_corner(rows[-1], sample, date_column, grid, block)
    ):
        rows[-1] = ["", *rows[-1]]
    headed = max(map(len, rows), default=0)
    indices = [column for column in range(max(width, headed)) if column in span and column != date_column]

    def cell(texts: list[str], column: int | None) -> str:
        return texts[column] if column is not None and column < len(texts) else ""

    label_column = date_column if date_column is not None else None
    described = [
        texts
        for texts in rows
        if is_one_of("descriptions", cell(texts, label_column)) or _is_units(texts, indices)
    ]
    naming = [
        texts for texts in rows if texts not in described and any(cell(texts, column) for column in indices)
    ] or rows[-1:]

    def known(texts: list[str]) -> int:
        return sum(bool(role_of(cell(texts, column))[0]) for column in indices[:200])

    def standing(texts: list[str]) -> tuple[bool, bool]:
        role = role_of(cell(texts, label_column))[0]
        return role in _DATE_ROLES, role == "name"

    filled = lambda texts: sum(bool(cell(texts, column)) for column in indices)  # noqa: E731
    fielded = [texts for texts in naming if 2 * known(texts) >= min(filled(texts), 200) > 0]
    main = max(
        reversed(fielded or naming),
        key=lambda texts: (known(texts) if fielded else 0, filled(texts), standing(texts)),
        default=[],
    )
    owners = _owners(
        [texts for texts in naming if texts is not main], main, indices, span, date_column, bool(fielded)
    )
    columns = [
        Column(
            column,
            cell(main, column),
            *role_of(cell(main, column)),
            owners.get(column, ""),
            " ".join(cell(texts, column) for texts in described),
        )
        for column in indices
    ]
    titles = [texts[span.start : span.stop] for texts in above if texts is not main]
    return Headings(columns if owners else _split_compounds(columns), _names_in(titles), headed)


def _heading_rows(
    above: list[list[str]], sample: list[list[str]], date_column: int | None
) -> list[list[str]]:
    """The rows that label columns, as against titles and notes. A line of prose may hold commas too."""
    first = 0 if date_column is None else date_column + 1
    width = max(map(len, sample))
    rows: list[list[str]] = []
    for texts in reversed(above):
        labels = [text for column, text in enumerate(texts) if text and column != date_column]
        if not labels:
            continue
        lone = len(labels) == 1 and width > 1 and bool(texts[0]) and date_column != 0
        prose = (
            is_remark(texts[0])
            and role_of(texts[0])[0] not in _DATE_ROLES
            and (bool(rows) or len(texts) != width)
        )
        pair = bool(rows) and len(texts) <= first + 1 < width and bool(texts[0])
        dated = bool(rows) and all(is_date(text) and not is_number(text) for text in labels)
        if not (
            prose
            or pair
            or dated
            or (lone and (rows or width > 2))
            or (rows and texts[0].endswith(":") and width == 2)
        ):
            rows.insert(0, texts)
    return rows


def _lacks_corner(
    texts: list[str], sample: list[list[str]], date_column: int, grid: Grid, block: Block
) -> bool:
    """R and tables set out with spaces write no heading over their row labels."""
    one_short = len(texts) == max(map(len, sample)) - 1 == grid.widths(block.above[-1:])[0]
    return (
        one_short
        and bool(texts[0])
        and role_of(texts[min(date_column, len(texts) - 1)])[0] not in _DATE_ROLES
    )


def _is_units(texts: list[str], indices: list[int]) -> bool:
    cells = [texts[column] for column in indices if column < len(texts) and texts[column]]
    unit = re.compile(r"[(\[].*[)\]]|%|(?:in )?percent|元|点|股|没有单位", re.IGNORECASE)
    return bool(cells) and all(unit.fullmatch(cell) and not _PAIR.fullmatch(cell) for cell in cells)


def _owners(
    rows: list[list[str]],
    main: list[str],
    indices: list[int],
    span: range,
    date_column: int | None,
    fielded: bool,
) -> dict[int, str]:
    """The series that each column belongs to, from another row of headings. Merged cells fill rightwards."""
    headings = [main[column] for column in indices if column < len(main) and main[column]]
    if not fielded and len(set(headings)) == len(headings):
        return {}
    best: dict[int, str] = {}
    best_score = (0, False)
    for texts in rows:
        label = texts[date_column] if date_column is not None and date_column < len(texts) else ""
        labelled = role_of(label)[0] in ("code", "name")
        cells = [texts[column] for column in indices if column < len(texts) and texts[column]]
        if 2 * sum(bool(role_of(cell)[0]) for cell in cells) > len(cells) and not labelled:
            continue
        owner = "" if labelled or role_of(label)[0] else label
        if owner and len(indices) == 1 and not _TICKER.fullmatch(cells[0]):
            continue
        owners = {}
        for column in indices:
            owner = (texts[column] if column < len(texts) else "") or owner
            owners[column] = owner
        score = len(set(owners.values())), labelled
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
    unfit = ("", "code", "name", "level", "row_number", *_DATE_ROLES)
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
