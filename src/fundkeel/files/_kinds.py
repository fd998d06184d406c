"""What the numbers are: prices, returns or rates, and whether returns are decimals or percent."""

import re

import numpy as np

from fundkeel.core.arrays import Floats
from fundkeel.core.errors import listing
from fundkeel.files._context import Context, counted
from fundkeel.files._extraction import Record
from fundkeel.files._picking import RETURNS
from fundkeel.files._vocabulary import has_mark

# Read as decimals, the size of the returns over a year. Hardly any asset is above the first figure, and
# hardly any percent series is below it. Between the next two, the user is warned.
_PERCENT_ABOVE, _SURELY_DECIMAL, _SURELY_PERCENT = 1.5, 0.8, 3.0
_SAMPLE = 500


def _sample(record: Record) -> Floats:
    values = record.values[~np.isnan(record.values)]
    return values[-_SAMPLE:] if values[-_SAMPLE:].any() else values


def _persists(values: Floats) -> bool:
    """Whether each value is near the last, as levels are and returns are not."""
    return bool(np.abs(np.diff(values)).sum() <= 0.5 * np.abs(values[1:]).sum())


def _is_jumpy(values: Floats) -> bool:
    """Whether positive values change by too much, period after period, to be a price."""
    return len(values) > 2 and bool(np.abs(np.diff(values)).sum() > 0.25 * values[1:].sum())


def _size(values: Floats) -> float:
    """About the root mean square, but not moved by a few mistyped values."""
    sizes = np.sort(np.abs(values[values != 0]))
    return float(sizes[3 * len(sizes) // 4] / 1.15 * np.sqrt(len(sizes) / len(values))) if len(sizes) else 0.0


def _names(records: list[Record]) -> str:
    return listing((record.name for record in records), most=4)


def settle_kinds(records: list[Record], context: Context) -> None:
    """Give each record its kind, and turn returns into simple decimals."""
    given = context.overrides.kind
    if given is None:
        _infer(records, context)
    for record in records:
        record.kind = record.kind or ("return" if given in ("percent", "log") else str(given))
        if record.kind == "price":
            _check_prices(record, context)
        elif record.kind == "rate" and record.signed:
            record.values = record.values * 100
    if returns := [record for record in records if record.kind == "return"]:
        _to_decimals(returns, context)
    else:
        context.refuse(["unit"], "it holds no returns (if it does, give kind)")


def _infer(records: list[Record], context: Context) -> None:
    unsure: list[Record] = []
    for record in records:
        record.kind, sure = _kind_of(record, context)
        unsure += [] if sure else [record]
        if has_mark("cumulative_return", record.column.heading) and np.fmin.reduce(record.values) <= 0:
            raise context.error(
                f"'{record.column.heading}' holds cumulative returns. Turn them into levels (1 plus the "
                "return), choose another column, or give kind if each is the return of its own period."
            )
    # A cash return never falls and barely moves, like a price. Among returns, its size gives it away.
    returns = [record for record in records if record.kind == "return"]
    if returns and unsure:
        largest = max(float(np.nanmax(np.abs(record.values))) for record in returns[:50])
        largest = min(largest, 2) if 2 * len(returns) < len(records) else largest
        for record in unsure:
            values = _sample(record)
            reach = 3 * largest if _is_jumpy(values) and 2 * len(returns) >= len(records) else largest
            if np.nanmax(np.abs(record.values)) <= reach and not _moves_like_price(values):
                record.kind = "return"
    kinds = {
        kind: [record for record in records if record.kind == kind] for kind in ("price", "return", "rate")
    }
    if sum(map(bool, kinds.values())) > 1:
        told = "; ".join(f"{_names(group)} as {kind}s" for kind, group in kinds.items() if group)
        context.warn(
            "mixed_kinds",
            f"the columns were read as different kinds: {told}. "
            "If that is wrong, give kind, with series to choose among them.",
        )
    elif kinds["rate"]:
        context.warn(
            "read_as_rate",
            f"the values of {_names(records)} were taken as rates or yields, which have no return. "
            "If that is wrong, give kind.",
        )
    elif len(unsure) == len(returns) > 0:
        context.warn(
            "read_as_return",
            f"the values of {_names(records)} were taken as returns. If that is wrong, give kind.",
        )
    elif guessed := [record for record in unsure if record.kind == "price"]:
        low = any(
            np.nanmax(record.values) < 20 and (np.nanmin(record.values) < 0.5 or record.column.role == "rate")
            for record in guessed
        )
        (context.warn if low else context.note)(
            "read_as_price",
            f"the values of {_names(guessed)} were taken as prices. "
            "If they are yields or returns, give kind=rate or kind=return.",
        )


def _moves_like_price(values: Floats) -> bool:
    """By a few percent at most, nearly every period, and never near zero."""
    if len(values) < 3 or values.min() <= 0.5:
        return False
    return bool(
        np.abs(np.diff(values) / values[1:]).mean() < 0.03 and 3 * len(np.unique(values)) > len(values)
    )


def _kind_of(record: Record, context: Context) -> tuple[str, bool]:
    """The kind, and whether the heading or the values leave no doubt."""
    role, heading = record.column.role, record.column.heading
    values = _sample(record)
    lowest, highest = np.fmin.reduce(record.values), np.fmax.reduce(record.values)
    named_price = role in ("close", "adjusted", "cumulative")
    if role in RETURNS and not (lowest > 0 and (np.median(values) > 50 or _moves_like_price(values))):
        return "return", True
    if lowest < 0 and np.median(values) > 20 and (values < 0).mean() < 0.05:
        return "price", False
    if lowest < 0 and not _persists(values):
        falls_often = (values < 0).mean() > 0.2 and np.median(np.abs(values)) < 5
        return "price" if named_price and not falls_often else "return", not named_price
    if highest < 25 and _is_named_as_rate(record, context):
        return "rate", True
    if has_mark("return", heading) and (highest < 0.5 or (highest < 50 and _is_jumpy(values))):
        return "return", True
    if named_price:
        # A terminal's field for the last value serves for yields too.
        return "price", highest > 20 or not heading.casefold().startswith(("px", "last"))
    if record.signed or (highest < 50 and _says_percent(record)):
        steady = len(values) > 12 and _persists(values) and not has_mark("return", heading)
        return "rate" if steady else "return", False
    if lowest > 0 and highest > 2:
        return "price", False
    return _kind_of_small_values(record, values, lowest, highest, context), False


def _is_named_as_rate(record: Record, context: Context) -> bool:
    """The word rate alone may be an exchange rate, which is a price."""
    names = (record.column.heading, record.name, context.path.stem.replace("_", " "))
    return any(has_mark("rate", name) for name in names)


def _says_percent(record: Record) -> bool:
    """The percent in a name such as `Top 10%` is no unit."""
    return any(
        has_mark("percent", re.sub(r"\d ?%", "", text))
        for text in (record.column.heading, record.column.remarks)
    )


def _kind_of_small_values(
    record: Record, values: Floats, lowest: float, highest: float, context: Context
) -> str:
    if lowest < 0:
        return "return" if len(values) < 12 or max(highest, -lowest) < 0.02 else "rate"
    if highest < 0.5 and (_is_jumpy(values) or (lowest == 0 and highest < 0.02)):
        return "return"
    if lowest == 0 and highest < 20 and np.min(values[values > 0], initial=np.inf) < highest / 10:
        return "rate"
    around_one = len(values) > 30 and abs(values.mean() - 1) < 0.03 and values.std() > 0.002
    if around_one and np.diff(values).std() > 1.2 * values.std():
        raise context.error(
            f"{record.name} stays around 1 without a trend, like one plus a return. "
            "Subtract 1 from it, or give kind=price."
        )
    return "price"


def _check_prices(record: Record, context: Context) -> None:
    lowest = np.fmin.reduce(record.values)
    if lowest > 1e-18:
        return
    day = int(np.nanargmin(record.values))
    if lowest != 0 or not (record.values > 1e-18).any():
        raise context.error(
            f"{record.name} is {lowest:g} on {record.dates[day]}, which a price cannot be. "
            "Correct it, or give kind if these are returns or rates."
        )
    zero = record.values <= 1e-18
    context.warn(
        "zero_prices",
        f"{record.name} is 0 on {counted(int(zero.sum()), 'date')}, the first {record.dates[day]}. "
        "That was taken as no price, not as a total loss.",
    )
    record.values = np.where(zero, np.nan, record.values)


def _stated_divisor(record: Record, context: Context) -> float | None:
    overrides = context.overrides
    if record.signed:
        return 1
    if overrides.kind == "percent" or overrides.unit:
        return 1 if overrides.unit == "decimal" else 100
    if overrides.kind == "return" or record.column.role == "total_return":
        return 1
    if has_mark("basis_points", f"{record.column.heading} {record.column.remarks}"):
        return 1e4
    return 100 if _says_percent(record) else None


def _rows_a_year(record: Record) -> float:
    if record.dates.dtype.kind != "M" or len(record.dates) < 2:
        return 252
    return min(365 / float(np.median(np.diff(record.dates[-_SAMPLE:]).astype(np.int64))), 252)


def _to_decimals(records: list[Record], context: Context) -> None:
    if context.overrides.kind == "percent" and context.overrides.unit == "decimal":
        raise context.error("kind is percent but unit is decimal. Give only one of them.")
    divisors = [_stated_divisor(record, context) for record in records]
    unstated = [record for record, divisor in zip(records, divisors, strict=True) if divisor is None]
    guess = _guess_divisor(unstated, context) if unstated else 1
    for record, stated in zip(records, divisors, strict=True):
        divisor = stated or guess
        context.assumptions.setdefault(
            "unit",
            {1: "percent" if record.signed else "decimal", 100: "percent"}.get(int(divisor), "basis points"),
        )
        values = record.values / divisor if divisor != 1 else record.values
        if context.overrides.kind == "log" or (
            context.overrides.kind is None and has_mark("log", record.column.heading)
        ):
            context.note("log_returns", "log returns were turned into simple returns.")
            values = np.expm1(np.minimum(values, 50))
        if np.fmin.reduce(values) < -1:
            day = int(np.nanargmin(values))
            raise context.error(
                f"{record.name} is {record.values[day]:g} on {record.dates[day]}, "
                "a loss of more than everything. "
                + (
                    "If the returns are in percent, give kind=percent."
                    if divisor == 1
                    else "Correct it, or give kind if these are not returns."
                )
            )
        if np.fmax.reduce(values) > 3:
            day = int(np.nanargmax(values))
            context.warn(
                "extreme_return",
                f"{record.name} returns {values[day]:+,.0%} on {record.dates[day]}. "
                "Check that value, and the file's kind.",
            )
        printed = _sample(record)
        record.values = values
        if stated == 100 and not (context.overrides.kind or context.overrides.unit):
            _doubt_percent(record, context)
        recent = printed if record.column.role == "return" and stated is None else _sample(record)
        if len(recent) > 12 and _persists(recent) and np.abs(recent).mean() * _rows_a_year(record) > 0.6:
            context.warn(
                "not_period_returns",
                f"the returns of {record.name} are large and change slowly, "
                "like cumulative returns or yearly "
                "rates. Each row must hold the return of its own period.",
            )


def _doubt_percent(record: Record, context: Context) -> None:
    """Some vendors put decimals under a heading that says percent."""
    values = _sample(record)
    size = _size(values) * np.sqrt(_rows_a_year(record))
    if len(values) > 12 and size < 0.005 and (values < 0).mean() > 0.25:
        context.warn(
            "unit_guessed",
            f"{record.name} is marked as percent, which makes its volatility only {size:.2%} a year. "
            "If the values are decimals, give unit=decimal.",
        )


def _guess_divisor(records: list[Record], context: Context) -> float:
    """One unit for all, since a cash column alone would look like decimals in either."""
    rows = _rows_a_year(records[0])
    samples = [_sample(record) for record in records]
    sizes = np.array([_size(values) for values in samples]) * np.sqrt(rows)
    typical = float(np.sort(sizes)[3 * len(sizes) // 4])
    loses_all = any(np.fmin.reduce(record.values) < -1 for record in records)
    named = all(record.column.role == "percent_return" for record in records)
    # Steady gains of over 100% a year are cash returns in percent.
    too_good = all(values.min() >= 0 and np.median(values) * rows > 1 for values in samples)
    percent = too_good or typical > (0.5 if named else _SURELY_DECIMAL if loses_all else _PERCENT_ABOVE)
    doubtful = (
        not percent if named else too_good or (_SURELY_DECIMAL < typical < _SURELY_PERCENT and not loses_all)
    )
    # Short of that, 25% a year with hardly a loss is still unlikely.
    doubtful |= not percent and all(
        len(values) > 12 and (values < 0).mean() < 0.1 and values.mean() * rows > 0.25 for values in samples
    )
    read, other = ("percent", "return") if percent else ("decimals", "percent")
    (context.warn if doubtful else context.note)(
        "unit_guessed",
        f"the values were read as returns in {read}, which makes their volatility about "
        f"{typical / (100 if percent else 1):.1%} a year. If that is wrong, give kind={other}.",
    )
    # A column that swings both ways at a hundredth of the others' size, or the reverse, is in another unit.
    swings = np.array([(values < 0).mean() > 0.3 for values in samples])
    odd = swings & (sizes < min(typical / 25, _SURELY_DECIMAL)) if percent else sizes > _SURELY_PERCENT
    if odd.any():
        context.warn(
            "mixed_units",
            f"the returns of {_names([records[place] for place in np.flatnonzero(odd)])} are far from the "
            "others in size. Check that all columns are in the same unit.",
        )
    return 100 if percent else 1
