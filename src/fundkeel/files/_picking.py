"""Which columns are series: all of them in a wide table, or the best of each instrument's fields."""

from dataclasses import dataclass, field, replace

import numpy as np

from fundkeel.core.errors import listing, suggestion
from fundkeel.files._context import Context
from fundkeel.files._headings import Column
from fundkeel.files._numbers import NumberColumns
from fundkeel.files._vocabulary import key, keys

PRICES = ("adjusted", "close", "level", "cumulative")
RETURNS = ("total_return", "return", "percent_return")
EVENTS = ("dividend", "gain", "split", "listed_split", "event", "factor")
_PREFERENCE = ("adjusted", "total_return", "close", "level", "return", "percent_return", "rate", "cumulative")
_LABELS = ("code", "name")
_ASSIGNABLE = ("code", "name", "dividend", "split", "event")


@dataclass(frozen=True)
class Pick:
    """A column of values. `name` is empty if its heading is only a field's. `beside` holds its other fields."""

    column: Column
    name: str
    beside: dict[str, Column] = field(default_factory=dict)


def with_given_roles(columns: list[Column], context: Context) -> list[Column]:
    for role, heading in (context.overrides.headers or {}).items():
        if role not in _ASSIGNABLE:
            raise context.error(f"headers cannot name '{role}' for series. {suggestion(role, _ASSIGNABLE)}")
        named = {column.index for column in _named(columns, heading, context)}
        columns = [
            replace(column, role=role, rank=-1) if column.index in named else column for column in columns
        ]
    return columns


def _named(columns: list[Column], heading: str, context: Context) -> list[Column]:
    exact = [column for column in columns if column.heading == heading.strip()]
    alike = [column for column in columns if key(heading) in keys(column.heading)[:1]]
    loose = [
        column
        for column in columns
        if key(heading) in keys(column.heading)
        or (column.owner and key(column.heading.replace(column.owner, "")) == key(heading))
    ]
    if found := exact or alike or loose:
        return found
    choices = dict.fromkeys(column.heading for column in columns if column.heading)
    raise context.error(f"there is no column '{heading}'. {suggestion(heading, choices)}")


def pick_columns(columns: list[Column], numbers: NumberColumns, context: Context) -> list[Pick]:
    if context.overrides.column:
        chosen = _named(columns, context.overrides.column, context)
        return [
            Pick(column, column.owner or ("" if column.role else column.heading), _beside(column, columns))
            for column in chosen
        ]
    valued = [column for column in columns if _holds_values(column, numbers, columns)]
    if _are_fields(valued, columns, numbers):
        return _best_fields(valued, columns, numbers, context)
    flags = [column for column in valued if not column.role and _is_flag(numbers.get(column.index).values)]
    kept = [column for column in valued if column not in flags] or valued
    indices = {column.index for column in kept}
    skipped = [
        column.heading
        for column in columns
        if column.heading
        and column.index not in indices
        and column.role not in (*_LABELS, "row_number", "date", "year", "month", "day")
    ]
    if skipped and kept:
        empty = any(
            not numbers.get(column.index).bad and not numbers.get(column.index).count
            for column in columns
            if column.heading in skipped
        )
        (context.warn if empty else context.note)(
            "columns_skipped",
            f"these columns hold text, flags or nothing, and were left out: {listing(skipped)}.",
        )
    return [Pick(column, " ".join(filter(None, (column.owner, column.heading)))) for column in kept]


def _holds_values(column: Column, numbers: NumberColumns, columns: list[Column]) -> bool:
    if column.role in ("event", "date", "year", "month", "day"):
        return False
    found = numbers.get(column.index)
    if found.is_text or not found.count:
        return False
    if (
        column.role in _LABELS
        or not column.heading
        or column.role in ("row_number", "level")
        or column.heading == "X"
    ):
        values = found.values[~np.isnan(found.values)]
        whole = bool((values % 1 == 0).all())
        if column.role in _LABELS:
            return not whole or (column.role == "name" and len(np.unique(values)) > len(values) / 2)
        leads = column.index == columns[0].index and len(columns) > 1
        steps = np.abs(np.diff(values))
        return not (
            whole
            and leads
            and (column.role == "row_number" or (steps == 1).mean() > 0.5 if len(steps) else True)
            or (whole and leads and column.index == 0 and not column.heading)
        )
    return True


def _is_flag(values: np.ndarray) -> bool:
    return bool(
        values[0] in (0, 1) and np.isin(values, (0, 1)).all() and (values == 0).any() and (values == 1).any()
    )


def _are_fields(valued: list[Column], columns: list[Column], numbers: NumberColumns) -> bool:
    """Whether the columns describe an instrument (open, close, volume) and are not each one (LOW, NAV, Value)."""
    main = [column for column in valued if column.role in _PREFERENCE]
    unknown = [column for column in valued if not column.role or column.role in _LABELS]
    unknown = (
        [column for column in unknown if not _is_flag(numbers.get(column.index).values)]
        if len(unknown) < 9
        else unknown
    )
    known = [column for column in columns if column.role in (*_PREFERENCE, *EVENTS, "other")]
    if not main:
        return False
    if (
        any(column.role == "level" and (numbers.get(column.index).values < 0).any() for column in main)
        and len(valued) > 1
    ):
        return False
    if all(column.role in ("level", "rate") for column in main):
        return not unknown and (len(main) == 1 or any(column.owner for column in main))
    labelled = any(column.role == "code" for column in columns)
    return not unknown or (len(known) + labelled > 1 and 8 * len(known) >= len(unknown))


def _beside(column: Column, columns: list[Column]) -> dict[str, Column]:
    fields = [
        other for other in columns if other.owner == column.owner and other.role and other is not column
    ]
    return {other.role: other for other in sorted(fields, key=lambda other: -other.rank)}


def _best_fields(
    valued: list[Column], columns: list[Column], numbers: NumberColumns, context: Context
) -> list[Pick]:
    kind = context.overrides.kind
    favoured = {None: (), "price": PRICES, "rate": ("rate",)}.get(kind, RETURNS)

    def standing(column: Column) -> tuple[bool, int, int]:
        return column.role not in favoured, _PREFERENCE.index(column.role), column.rank

    by_owner: dict[str, list[Column]] = {}
    for column in valued:
        if column.role in _PREFERENCE:
            by_owner.setdefault(column.owner, []).append(column)
    picks = []
    for owner, candidates in by_owner.items():
        best = min(map(standing, candidates))
        tied = [column for column in candidates if standing(column) == best]
        for column in tied:
            name = owner if len(tied) == 1 else " ".join(filter(None, (owner, column.heading)))
            picks.append(Pick(column, name, _beside(column, columns) if len(tied) == 1 else {}))
    chosen = {pick.column.index for pick in picks}
    first = picks[0].column
    rivals = [
        column
        for column in valued
        if column.index not in chosen and (not column.role or column.role in _PREFERENCE)
    ]
    rivals = [column for column in rivals if column.owner in ("", first.owner)]
    if rivals:
        context.note(
            "column_chosen",
            f"column '{first.heading}' was read, and not {listing((column.label for column in rivals), most=5)}. "
            "For another, give column.",
        )
    fuller = max(by_owner[first.owner], key=lambda column: numbers.get(column.index).count)
    if 2 * numbers.get(first.index).count < numbers.get(fuller.index).count:
        context.warn(
            "column_sparse",
            f"'{first.heading}' is mostly empty, but '{fuller.heading}' is not. To read that, give column.",
        )
    return picks
