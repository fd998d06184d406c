"""Bonds from a table of their terms, or from a table of their cash flows."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from fundkeel.bonds._bonds import Bonds
from fundkeel.bonds._dates import LONGEST_TERM, NO_DAY, YEAR, as_date, as_dates, as_days, day_of
from fundkeel.bonds._key_rates import rising_terms
from fundkeel.bonds._linkers import reference_cpi
from fundkeel.bonds._schedule import DAY_COUNTS, Terms, schedule
from fundkeel.core import checks
from fundkeel.core.arrays import Bools, Floats, Ints
from fundkeel.core.errors import InputError, listing, suggestion
from fundkeel.core.notices import Notice, info, warning

_KINDS = ("fixed", "index-linked", "floating")
_TYPES = {
    **dict.fromkeys(("fixed", "bill", "note", "bond", "zero"), 0),
    **dict.fromkeys(("index-linked", "tips"), 1),
    **dict.fromkeys(("floating", "frn"), 2),
}
_FREQUENCIES = (1, 2, 3, 4, 6, 12)
_HIGHEST_COUPON = 0.5


def bond_list(
    terms: Any,
    *,
    date: Any,
    coupon_frequency: int = 2,
    day_count: str = "ACT/ACT",
    settlement_days: int = 0,
    business_days: bool = False,
    holidays: Any = (),
    cpi: Any = None,
) -> Bonds:
    """Schedule a DataFrame of bonds, indexed by their ids, as seen on `date`.

    It needs `coupon` (a decimal) and `maturity`. It may have clean prices per 100 (`buy` and `sell`, or
    `price`), `type` (fixed, bill, note, bond, zero, index-linked, tips, floating, frn), `frequency`,
    `day_count` (ACT/ACT, 30/360, 30E/360, ACT/365, ACT/360), `max_face`, `dated_date` and `first_coupon`
    for an odd first period, and `index_ratio` or `base_cpi`. `cpi` is then the reference index at
    settlement, or a Series for `reference_cpi`. `coupon_frequency` and `day_count` are for
    rows without one.

    Coupons count back from maturity, and one at a month's end keeps all of them there. Trades settle
    `settlement_days` business days after `date`. With `business_days`, a flow due on a weekend or one of
    the `holidays` is paid on the next business day.

    >>> note = {"coupon": [0.045], "maturity": ["2036-02-15"], "price": [101]}
    >>> bond_list(note, date="2026-02-15").yields()["yield"].round(6).tolist()
    [0.043755]
    """
    date = as_date("date", date)
    frame = _frame(terms)
    closed = as_days("holidays", listed) if (listed := list(holidays)) else np.empty(0, np.int64)
    calendar = np.busdaycalendar(holidays=closed.view("datetime64[D]"))
    settlement = day_of(date)
    if lag := checks.whole("settlement_days", settlement_days, at_least=0, at_most=30):
        later = np.busday_offset(np.datetime64(settlement, "D"), lag, roll="backward", busdaycal=calendar)
        settlement = int(later.astype(np.int64))

    maturity = as_days("maturity", frame["maturity"])
    _refuse(frame, maturity > settlement + LONGEST_TERM * YEAR, f"matures over {LONGEST_TERM} years from now")
    alive = maturity > settlement
    if not alive.any():
        raise InputError(f"Every bond has matured by {date:%Y-%m-%d}. Check the date and the maturities.")
    matured = frame.index[~alive]
    if len(matured):
        frame, maturity = frame[alive], maturity[alive]

    kinds = _kinds(frame)
    coupon = _coupons(frame, kinds)
    rules = Terms(
        coupon, maturity, _frequencies(frame, coupon_frequency), _day_counts(frame, day_count), *_odd(frame)
    )
    _check_first_period(frame, rules)
    planned = schedule(rules, settlement)
    paid = planned.days
    if business_days:
        paid = np.busday_offset(paid.view("datetime64[D]"), 0, roll="forward", busdaycal=calendar).view(
            np.int64
        )
    days, columns = _distinct(paid)
    buy, sell = _prices(frame)
    limit = _numbers(frame, "max_face", np.inf)
    _refuse(frame, limit < 0, "has a negative max_face")
    described = {
        "kind": pd.Categorical.from_codes(kinds, _KINDS),
        "coupon": coupon,
        "frequency": rules.frequency,
        "maturity": as_dates(maturity),
        "buy": buy,
        "sell": sell,
        "accrued": planned.accrued,
        "index_ratio": _index_ratios(frame, kinds == 1, cpi, as_dates([settlement])[0]),
        "max_face": limit,
    }
    entries = (planned.amounts, columns, np.r_[0, np.cumsum(planned.counts)].astype(np.int32))
    return Bonds(
        date=date,
        terms=pd.DataFrame(described, frame.index.rename("id")),
        times=(days - day_of(date)) / YEAR,
        dates=as_dates(days),
        flows=sparse.csr_array(entries, shape=(len(frame), len(days))),
        matured=matured,
        _schedule=planned,
        notices=_doubts(frame, coupon[kinds == 0], buy, sell, matured),
    )


def bonds_from_flows(flows: Any, prices: Any = None) -> Bonds:
    """Bonds from a DataFrame of what 100 of face pays, with a row per term in years and a column per bond.

    `prices` are dirty. Without them, a hedge buys the bonds at their value on the curve.

    >>> flows = pd.DataFrame({"one": [105, 0], "two": [5, 105]}, index=[1, 2])
    >>> bonds_from_flows(flows, [100, 100]).yields()["yield"].round(6).tolist()
    [0.05, 0.05]
    """
    if not isinstance(flows, pd.DataFrame) or not pd.api.types.is_numeric_dtype(flows.index):
        raise InputError("flows must be a DataFrame with a row per term in years and a column per bond.")
    amounts, rows, ids = checks.finite_table("flows", flows.sort_index())
    times = rising_terms("The index of flows", rows).to_numpy()
    _refuse(flows.T, (amounts < 0).any(axis=0) | ~amounts.any(axis=0), "has a negative flow, or none at all")
    quoted = np.full(len(ids), np.nan) if prices is None else checks.by_label("prices", prices, ids)
    _refuse(flows.T, quoted < 0, "has a negative price")
    quoted = np.where(quoted > 0, quoted, np.nan)
    described = {
        "kind": pd.Categorical.from_codes(np.zeros(len(ids), int), _KINDS),
        "coupon": np.nan,
        "frequency": 1,
        "maturity": (times[:, None] * (amounts > 0)).max(axis=0),
        "buy": quoted,
        "sell": quoted,
        "accrued": 0.0,
        "index_ratio": 1.0,
        "max_face": np.inf,
    }
    terms = pd.DataFrame(described, ids.rename("id"))
    return Bonds(
        date=None, terms=terms, times=times, dates=None, flows=sparse.csr_array(amounts.T), matured=ids[:0]
    )


def _frame(terms: Any) -> pd.DataFrame:
    try:
        frame = pd.DataFrame(terms) if isinstance(terms, Mapping) else terms
    except ValueError:
        frame = None
    if not isinstance(frame, pd.DataFrame) or frame.empty or not frame.columns.is_unique:
        raise InputError("terms must be a DataFrame with a row per bond, and columns coupon and maturity.")
    if "id" in frame:
        frame = frame.set_index("id")
    for name in ("coupon", "maturity"):
        if name not in frame:
            raise InputError(f"terms has no column {name}. It has {listing(frame.columns)}.")
    if not frame.index.is_unique:
        _refuse(frame, frame.index.duplicated(), "is listed more than once")
    return frame


def _refuse(frame: pd.DataFrame, wrong: Any, fault: str) -> None:
    if wrong.any():
        others = f", as do {wrong.sum() - 1:,} more" if wrong.sum() > 1 else ""
        raise InputError(
            f"Bond {frame.index[wrong][0]} {fault}{others}. Correct it, or take it off the list."
        )


def _numbers(frame: pd.DataFrame, name: str, absent: float) -> Floats:
    if name not in frame:
        return np.full(len(frame), absent)
    values = checks.floats(name, frame[name].to_numpy(na_value=np.nan))
    return np.where(np.isnan(values), absent, values)


def _coded(frame: pd.DataFrame, name: str, codes: Mapping[str, int], absent: int) -> Ints:
    if name not in frame:
        return np.full(len(frame), absent)
    positions, words = pd.factorize(frame[name])
    known = {word.casefold(): code for word, code in codes.items()} | {"": absent}
    for word in words:
        if str(word).strip().casefold() not in known:
            bond = frame.index[frame[name] == word][0]
            raise InputError(f"Bond {bond} has the {name} '{word}'. {suggestion(word, codes)}")
    found: Ints = np.array([*(known[str(word).strip().casefold()] for word in words), absent])[positions]
    return found


def _kinds(frame: pd.DataFrame) -> Ints:
    kinds = _coded(frame, "type", _TYPES, 0)
    ratio = _numbers(frame, "index_ratio", 1)
    indexed = (_numbers(frame, "base_cpi", 0) > 0) | ((ratio != 1) & (ratio != 0))
    return np.where(indexed & (kinds == 0), 1, kinds)


def _coupons(frame: pd.DataFrame, kinds: Ints) -> Floats:
    coupon = _numbers(frame, "coupon", np.nan)
    if (blank := np.isnan(coupon)).any():
        types = frame.get("type", pd.Series("", frame.index)).astype(str).str.strip().str.casefold()
        pays_none = types.isin(("bill", "zero")).to_numpy() | (kinds == 2)
        _refuse(frame, blank & ~pays_none, "has no coupon (give 0 if it pays none)")
        coupon[blank] = 0
    if (wrong := (coupon < 0) | (coupon > _HIGHEST_COUPON)).any():
        name = f"The coupon of bond {frame.index[wrong][0]}"
        checks.rate(name, float(coupon[wrong][0]), at_least=0, at_most=_HIGHEST_COUPON)
    return coupon


def _frequencies(frame: pd.DataFrame, default: int) -> Ints:
    default = checks.choice("coupon_frequency", checks.whole("coupon_frequency", default), _FREQUENCIES)
    given = _numbers(frame, "frequency", default)
    given = np.where((given == 0) & (_numbers(frame, "coupon", 0) == 0), default, given)
    _refuse(
        frame, ~np.isin(given, _FREQUENCIES), f"has a frequency other than {listing(_FREQUENCIES)} a year"
    )
    return given.astype(np.int64)


def _day_counts(frame: pd.DataFrame, default: str) -> Ints:
    codes = {name: code for code, name in enumerate(DAY_COUNTS)}
    return _coded(frame, "day_count", codes, codes[checks.choice("day_count", default, DAY_COUNTS)])


def _odd(frame: pd.DataFrame) -> list[Ints]:
    return [
        as_days(name, frame[name], blank=True) if name in frame else np.full(len(frame), NO_DAY)
        for name in ("dated_date", "first_coupon")
    ]


def _check_first_period(frame: pd.DataFrame, rules: Terms) -> None:
    _refuse(frame, rules.dated >= rules.maturity, "has a dated_date that is not before its maturity")
    if (given := rules.first_coupon != NO_DAY).any():
        first = np.where(given, rules.first_coupon, rules.maturity)
        _refuse(frame, given & (rules.dated == NO_DAY), "has a first_coupon but no dated_date")
        _refuse(
            frame, (first <= rules.dated) | (first > rules.maturity), "has a first_coupon outside its life"
        )
        off_cycle = rules.coupon_day(rules.coupons_after(first)) != first
        _refuse(frame, off_cycle, "has a first_coupon that is not a whole number of periods before maturity")


def _prices(frame: pd.DataFrame) -> tuple[Floats, Floats]:
    """One quoted side stands for both, but a blank or zero within a side means no quote."""
    sides = []
    for preferred in (("buy", "price", "sell"), ("sell", "price", "buy")):
        name = next((name for name in preferred if name in frame), "price")
        prices = _numbers(frame, name, 0)
        _refuse(
            frame, (prices < 0) | (prices > 1e6), f"has a {name} price that is negative or absurdly large"
        )
        sides.append(np.where(prices > 0, prices, np.nan))
    return sides[0], sides[1]


def _index_ratios(frame: pd.DataFrame, linked: Bools, cpi: Any, settlement: pd.Timestamp) -> Floats:
    ratios, base = _numbers(frame, "index_ratio", np.nan), _numbers(frame, "base_cpi", np.nan)
    _refuse(frame, linked & ((ratios <= 0) | (ratios > 100) | (base <= 0)), "has an impossible index")
    if cpi is not None:
        if not (base > 0).any():
            raise InputError("cpi is given, but no bond has a base_cpi to divide it by. Give those too.")
        level = (
            checks.number("cpi", cpi, above=0) if isinstance(cpi, Real) else reference_cpi(cpi, settlement)
        )
        ratios = np.where(base > 0, np.round(level / np.where(base > 0, base, 1), 5), ratios)
    return np.where(linked, ratios, 1.0)


def _doubts(
    frame: pd.DataFrame, coupons: Floats, buy: Floats, sell: Floats, matured: pd.Index
) -> tuple[Notice, ...]:
    found = []
    if len(matured):
        message = f"Left out as matured by settlement ({len(matured):,}): {listing(matured, most=4)}."
        found.append(warning("bonds_matured", message))
    # Real coupons go as low as 0.1%, so a list that is wholly low and dips under that is in the wrong unit.
    if coupons.any() and coupons.max() < 0.003 and coupons[coupons > 0].min() < 0.00099:
        message = f"No coupon is above {coupons.max():.4%}. Check that decimals were not read as percent."
        found.append(warning("coupons_near_zero", message))
    if (crossed := buy < sell - 0.01).any():
        message = f"The price to buy is below the price to sell for {listing(frame.index[crossed], most=4)}."
        found.append(warning("prices_crossed", f"{message} Check that the columns are not swapped."))
    if "sell" in frame and "buy" not in frame and "price" not in frame:
        message = "The bond list has prices to sell only, so the cost of any purchase is understated."
        found.append(info("sell_prices_only", message))
    return tuple(found)


def _distinct(days: Ints) -> tuple[Ints, Any]:
    """The distinct days, and each one's position among them, without a sort."""
    # Where there are days before 1970, their negative numbers index from the end.
    first, last = int(days.min()), int(days.max())
    present = np.zeros(max(last + 1, 0) - min(first, 0), dtype=bool)
    present[days] = True
    span = np.arange(first, last + 1)
    distinct, positions = span[present[span]], np.zeros(len(present), dtype=np.int32)
    positions[distinct] = np.arange(len(distinct))
    return distinct, positions.take(days)
