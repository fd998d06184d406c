"""From a price to a total return: applying dividends and splits, and doubting a price that lacks them."""

import numpy as np

from fundkeel.core.arrays import Floats
from fundkeel.core.errors import listing
from fundkeel.files._calendar import Days
from fundkeel.files._context import Context, counted
from fundkeel.files._extraction import Record
from fundkeel.files._vocabulary import has_mark

Event = tuple[str, np.datetime64, float, float]
"""The series, the date, cash per unit, and new units per old unit."""

# A four-for-three split, the smallest that is at all common, moves the log price by 0.288.
_SMALLEST_SPLIT = 0.27


def adjust(record: Record, context: Context) -> list[Event]:
    """Set a price's `growth`. An event day returns (price x units + cash) / previous price - 1."""
    seen = ~np.isnan(record.values)
    prices, dates = (record.values, record.dates) if seen.all() else (record.values[seen], record.dates[seen])
    events: list[Event] = []
    growth = np.ones(len(prices))
    if record.beside and len(prices) > 1:
        cash, units = _cash_and_units(record, seen, prices, dates, context)
        if (days := np.flatnonzero((cash != 0) | (units != 1))).size:
            with np.errstate(over="ignore"):
                growth[:] = np.cumprod(units + cash / prices)
            if not 1e-100 < growth[-1] < 1e100 or not np.isfinite(growth).all():
                raise context.error(
                    f"the dividends and splits of {record.name} cannot be right. Check them, "
                    "or give events=ignore."
                )
            record.growth = np.full(len(seen), np.nan)
            record.growth[seen] = growth
            events = [(record.name, dates[day], float(cash[day]), float(units[day])) for day in days]
            told = (
                f"{_in_words(paid, split)} on {date}"
                for _, date, paid, split in sorted(events, key=lambda event: event[3] == 1)
            )
            context.note(
                "events_applied",
                f"the returns of {record.name} include {listing(told, most=3)}. For prices alone, "
                "give events=ignore.",
            )
    if len(prices) > 1:
        levels = prices * growth
        moves = levels[1:] / levels[:-1]
        _doubt_jumps(record, moves, prices, dates, context)
        if "reported" in record.beside:
            _compare(
                record,
                moves - 1,
                record.beside["reported"][seen][1:],
                np.diff(np.flatnonzero(seen)) == 1,
                dates[1:],
                context,
            )
    return events


def _in_words(cash: float, units: float) -> str:
    parts = [
        f"a dividend of {cash:.10g}" if cash else "",
        f"a split of {units:.10g} for 1" if units != 1 else "",
    ]
    return " and ".join(filter(None, parts))


def _cash_and_units(
    record: Record, seen: np.ndarray, prices: Floats, dates: Days, context: Context
) -> tuple[Floats, Floats]:
    """An event on a day with no price falls on the next price. One on the first day precedes every return."""
    beside = record.beside
    cash, units = np.zeros(len(prices) + 1), np.ones(len(prices) + 1)
    following = np.cumsum(seen) - seen
    paid: list[str] = [role for role in ("dividend", "gain") if role in beside] or ["stated_dividend"]
    split = next((role for role in ("split", "listed_split", "stated_split") if role in beside), "")
    if split == "listed_split" and context.overrides.events != "apply":
        if any((beside[role] > 0).any() for role in (*paid, split) if role in beside):
            context.warn(
                "events_included",
                f"'{record.column.heading}' was taken to allow already for the dividends and "
                "splits beside it, "
                "as it usually does under these headings. If it does not, give events=apply.",
            )
        return cash[:-1], units[:-1]
    for role in paid:
        if role in beside:
            days = np.flatnonzero(beside[role] > 0)
            np.add.at(cash, following[days], beside[role][days])
    if split:
        days = np.flatnonzero((beside[split] > 0) & (beside[split] != 1))
        np.multiply.at(units, following[days], beside[split][days])
    cash, units = cash[:-1], units[:-1]
    if not split and paid[0] not in beside:
        if "factor" in beside and (beside["factor"][seen] > 0).all():
            units[1:] = beside["factor"][seen][1:] / beside["factor"][seen][:-1]
        elif "cumulative" in beside:
            cash = _implied_cash(record, beside["cumulative"][seen] - prices, context)
    cash[0], units[0] = 0, 1
    if (
        len(cash) > 20
        and (cash > 0).mean() > 0.5
        and np.median(np.diff(dates).astype(int)) < 5
        and np.median(cash / prices) > 0.002
        and context.overrides.events != "apply"
    ):
        raise context.error(
            f"{record.name} has a dividend on most days, so the column may be a running total or a yield. "
            "Give events=ignore, or events=apply if each was paid."
        )
    if context.overrides.events != "apply":
        _drop_included_splits(record, units, prices, dates, context)
    return cash, units


def _drop_included_splits(
    record: Record, units: Floats, prices: Floats, dates: Days, context: Context
) -> None:
    for day in np.flatnonzero(np.abs(np.log(units)) > 0.15):
        move, split = np.log(prices[day] / prices[day - 1]), np.log(units[day])
        if abs(move - split) < abs(split) / 3:
            raise context.error(
                f"{record.name} has a split of {units[day]:g} on {dates[day]}, but its price moves as for "
                f"{1 / units[day]:.6g}. Write the new units per old unit."
            )
        if abs(move) < abs(move + split):
            context.warn(
                "events_included",
                f"the price of {record.name} does not move with its split of {units[day]:g} on {dates[day]}, "
                "so "
                "it was taken to allow for it already. To apply the split anyway, give events=apply.",
            )
            units[day] = 1


def _implied_cash(record: Record, paid_so_far: Floats, context: Context) -> Floats:
    """The cumulative NAV is the NAV plus all cash paid, until a split makes the gap move every day."""
    steps = np.nan_to_num(np.diff(paid_so_far, prepend=paid_so_far[0])).round(8)
    steps[np.abs(steps) < 0.0015] = 0
    if not steps.any():
        return steps
    if (steps >= 0).all() and np.count_nonzero(steps) <= max(len(steps) / 10, 1):
        context.warn(
            "dividends_inferred",
            f"the dividends of {record.name} are not listed, and were worked out from its cumulative NAV.",
        )
        return steps
    context.warn(
        "not_total_return",
        f"the cumulative NAV of {record.name} shows dividends or splits that are not listed, "
        "so its returns may "
        "lack them. Export the adjusted NAV, or give column to read the reported returns.",
    )
    return np.zeros(len(steps))


def _doubt_jumps(record: Record, moves: Floats, prices: Floats, dates: Days, context: Context) -> None:
    if moves.min() > 0.9 and moves.max() < 1.3:
        return
    sizes = np.abs(np.log(moves))
    usual = 1.5 * np.median(sizes) if len(sizes) > 4 else 0.0
    # A fund that converts its units starts again from a NAV of 1.
    reset = (moves < 0.9) & (np.abs(prices[1:] - 1) < 0.002)
    suspect = (((sizes > _SMALLEST_SPLIT) | reset) & (sizes > 8 * usual)) | (
        (sizes > 0.6) & (sizes > 4 * usual)
    )
    if not (days := np.flatnonzero(suspect)).size:
        return
    day = days[sizes[days].argmax()]
    ratio = f"{1 / moves[day]:.3g} for 1" if moves[day] < 1 else f"1 for {moves[day]:.3g}"
    more = f" It jumps on {counted(len(days) - 1, 'other date')} too." if len(days) > 1 else ""
    context.warn(
        "possible_split",
        f"{record.name} moves {moves[day] - 1:+.1%} on {dates[day + 1]}, from {prices[day]:.10g} to "
        f"{prices[day + 1]:.10g}, like an unadjusted split of {ratio}. It was read as a real return: "
        "if it is not, "
        f"export adjusted prices or add a split column.{more}",
    )


def _compare(
    record: Record, ours: Floats, reported: Floats, adjacent: np.ndarray, dates: Days, context: Context
) -> None:
    """A few days on which the vendor's own return differs mark events that the file does not list."""
    differs = adjacent & (np.abs(ours - reported) > 0.005)
    if 0 < differs.sum() <= max(len(ours) / 10, 1):
        day = int(np.where(differs, np.abs(ours - reported), 0).argmax())
        context.warn(
            "reported_return_differs",
            f"{record.name} returns {ours[day]:+.2%} on {dates[day]}, "
            f"but the file reports {reported[day]:+.2%} "
            f"({counted(int(differs.sum()), 'such date')}). A dividend, a split or a row may be absent. "
            "To read the reported returns, give column.",
        )


def doubt_basis(records: list[Record], marks: set[str], context: Context) -> None:
    """Say so when the file itself tells that its prices leave out dividends."""
    for column in {
        record.column.heading: record.column for record in records if record.growth is None
    }.values():
        if column.role == "cumulative":
            context.warn(
                "not_total_return",
                f"'{column.heading}' adds dividends to the NAV without reinvesting them, "
                "so it is not a total "
                "return. Export the adjusted NAV, or the NAV with its dividends and splits.",
            )
        elif column.role != "adjusted" and ("unadjusted" in marks or has_mark("unadjusted", column.heading)):
            context.warn(
                "unadjusted_prices",
                "the prices are marked as unadjusted, so returns leave out any dividends.",
            )
        elif (
            column.role == "close"
            and "单位净值" in column.heading
            and not any(each.beside for each in records)
        ):
            context.note(
                "not_total_return",
                f"'{column.heading}' comes with no dividends, so returns leave out any that were paid.",
            )
    if "price_only" in marks:
        context.note("price_index", "it is marked as a price index, so returns leave out dividends.")
