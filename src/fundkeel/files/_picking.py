"""Which columns are series: all of them in a wide table, or the best of each instrument's fields."""

from dataclasses import dataclass, field, replace
from itertools import dropwhile

import numpy as np

from fundkeel.core.errors import listing, suggestion
from fundkeel.files._bars import closing_column
from fundkeel.files._context import Context
from fundkeel.files._headings import Column
from fundkeel.files._numbers import NumberColumns
from fundkeel.files._vocabulary import DATE_ROLES, has_mark, is_one_of, key, keys

PRICES = ("adjusted", "close", "level", "cumulative")
RETURNS = ("total_return", "return", "percent_return")
EVENTS = ("dividend", "gain", "split", "listed_split", "event", "factor")
_PREFERENCE = ("adjusted", "total_return", "close", "level", "return", "percent_return", "rate", "cumulative")
_LABELS = ("code", "name")
_ASSIGNABLE = ("code", "name", "dividend", "split", "event")


@dataclass(frozen=True)
class Pick:
    """A column of values. `name` is empty if its heading is only a field's; `beside` has the rest."""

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
    numbered = [column for column in columns if str(column.index + 1) == heading and not column.heading]
    if found := exact or alike or loose or numbered:
        return found
    choices = dict.fromkeys(column.heading for column in columns if column.heading)
    raise context.error(f"there is no column '{heading}'. {suggestion(heading, choices)}")


def pick_columns(
    columns: list[Column], numbers: NumberColumns, context: Context, *, labelled: bool, newest_first: bool
) -> list[Pick]:
    """`labelled` says that another column names the instrument of each row."""
    if context.overrides.column:
        chosen = _named(columns, context.overrides.column, context)
        return [
            Pick(column, column.owner or ("" if column.role else column.heading), _beside(column, columns))
            for column in chosen
        ]
    columns = list(dropwhile(lambda column: _counts_rows(column, numbers), columns)) or columns
    valued = [column for column in columns if _holds_values(column, numbers)]
    valued = [column for column in valued if column.role or not _is_flag(column, numbers)] or valued
    if (price := _price_with_events(valued, columns, numbers)) is not None:
        return [Pick(price, price.heading, _beside(price, columns))]
    if _are_fields(valued, columns, numbers, labelled=labelled):
        return _best_fields(valued, columns, numbers, context)
    if (close := _close_by_numbers(valued, numbers, newest_first=newest_first)) is not None:
        context.warn(
            "column_chosen",
            f"the columns move like one instrument's open, high, low and close, so only the close, column "
            f"{close.label}, was read. For another, give column.",
        )
        return [Pick(replace(close, role="close"), "", _beside(close, columns))]
    valued = _without_trading_fields(valued)
    indices = {column.index for column in valued}
    skipped = [
        column
        for column in columns
        if column.heading and column.index not in indices and column.role not in (*_LABELS, *DATE_ROLES)
    ]
    if valued and all(column.role == "other" for column in valued):
        for column in (column for column in skipped if column.role in _PREFERENCE):
            numbers.checked(column.index, column.heading)
            raise context.error(f"'{column.heading}' has no values. To read another column, give column.")
    if skipped and valued:
        # A column of text is no loss. One that is empty or partly numbers may be a series that was wanted.
        found = [numbers.get(column.index) for column in skipped if not has_mark("flags", column.heading)]
        lost = any(each.is_text == bool(each.count) for each in found)
        (context.warn if lost else context.note)(
            "columns_skipped",
            "these columns hold text, flags, trading figures or nothing, and were left out: "
            f"{listing(column.heading for column in skipped)}.",
        )
    return [Pick(column, " ".join(filter(None, (column.owner, column.heading)))) for column in valued]


def _close_by_numbers(valued: list[Column], numbers: NumberColumns, *, newest_first: bool) -> Column | None:
    if len(valued) > 12:
        return None
    place = closing_column(
        [numbers.get(column.index).values[:: -1 if newest_first else 1] for column in valued]
    )
    return None if place is None else valued[place]


def _without_trading_fields(valued: list[Column]) -> list[Column]:
    """Where most columns are volumes, highs and the like, the series are among the rest."""
    fields = [column for column in valued if column.role == "other"]
    telling = any(not (column.heading.isupper() or is_one_of("grades", column.heading)) for column in fields)
    if telling and len(fields) > 1 and len(fields) < len(valued) <= 2 * len(fields):
        return [column for column in valued if column.role != "other"]
    return valued


def _counts_rows(column: Column, numbers: NumberColumns) -> bool:
    if column.role not in ("row_number", "level", "code") and column.heading not in ("", "X", "#"):
        return False
    values = numbers.get(column.index).values
    if not (values % 1 == 0).all():
        return False
    in_steps = 2 * np.count_nonzero(np.abs(np.diff(values)) == 1) >= len(values) - 1
    return bool(in_steps or column.role == "row_number" or (column.index == 0 and not column.heading))


def _holds_values(column: Column, numbers: NumberColumns) -> bool:
    if column.role in ("event", *DATE_ROLES):
        return False
    found = numbers.get(column.index)
    if found.is_text or not found.count:
        return False
    return column.role != "code" or bool((found.values % 1 > 0).any())


def _is_flag(column: Column, numbers: NumberColumns) -> bool:
    values = numbers.get(column.index).values
    return values[0] in (0, 1) and set(np.unique(values)) == {0, 1}


def _price_with_events(valued: list[Column], columns: list[Column], numbers: NumberColumns) -> Column | None:
    """A price headed by its fund's name, with only dividends and splits beside it."""
    events = [column for column in columns if column.role in EVENTS]
    rest = [column for column in valued if column not in events]
    if not events or len(rest) != 1 or rest[0].role:
        return None
    # A column headed Dividend that is never empty or zero is an index of that style.
    paid = [numbers.get(column.index).values for column in events if column.role == "dividend"]
    return None if any((np.abs(values) > 0).all() for values in paid) else rest[0]


def _are_fields(
    valued: list[Column], columns: list[Column], numbers: NumberColumns, *, labelled: bool
) -> bool:
    """Whether the columns describe an instrument (open, close) and are not each one (LOW, NAV, Value)."""
    main = [column for column in valued if column.role in _PREFERENCE]
    if not main:
        return False
    known = [column for column in columns if column.role in (*_PREFERENCE, *EVENTS, "other")]
    unknown = [column for column in valued if column not in known]
    if labelled:
        return len(main) == 1 or any(column.role not in ("level", "rate") for column in main)
    if any(column.role == "level" and (numbers.get(column.index).values < 0).any() for column in main):
        return len(valued) == 1
    if all(column.role in ("level", "rate") for column in main):
        return not unknown and (len(main) == 1 or any(column.owner for column in main))
    like_tickers = all(column.heading.isupper() and len(column.heading) < 6 for column in valued)
    return not unknown or (len(known) > 1 and len(known) * (0.4 if like_tickers else 8) >= len(unknown))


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

    def standing(column: Column) -> tuple[bool, bool, int, int]:
        is_raw = is_one_of("raw_prices", column.heading)
        return column.role not in favoured, is_raw, _PREFERENCE.index(column.role), column.rank

    by_owner: dict[str, list[Column]] = {}
    for column in valued:
        if column.role in _PREFERENCE:
            by_owner.setdefault(column.owner, []).append(column)
    picks = []
    for owner, candidates in by_owner.items():
        best = min(map(standing, candidates))
        tied = [column for column in candidates if standing(column) == best]
        if any(is_one_of("raw_prices", column.heading) for column in candidates):
            # The databases that list raw prices give their returns as decimals.
            tied = [replace(each, role="total_return") if each.role == "return" else each for each in tied]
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
            f"column '{first.heading}' was read, and not "
            f"{listing((column.label for column in rivals), most=5)}. For another, give column.",
        )
    fuller = max(by_owner[first.owner], key=lambda column: numbers.get(column.index).count)
    if 2 * numbers.get(first.index).count < numbers.get(fuller.index).count:
        context.warn(
            "column_sparse",
            f"'{first.heading}' is mostly empty, but '{fuller.heading}' is not. To read that, give column.",
        )
    return picks
