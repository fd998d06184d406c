"""A column of dates, with day or month first decided from all of them."""

import datetime
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fundkeel.files._context import Context, quoted
from fundkeel.files._dates import ISO, ROC_YEARS, Written, written
from fundkeel.files._grid import Cell, text_of

Days = NDArray[np.datetime64]
Parts = NDArray[np.int64]

_ALL_ISO = re.compile(rf"(?:{ISO.pattern}\n)*+", re.ASCII)
_ORDERS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2), "roc": (0, 1, 2)}
_ORDER_NAMES = {
    "dmy": "day first",
    "mdy": "month first",
    "ymd": "year first",
    "roc": "Republic of China years",
}
_EARLIEST, _LATEST = np.datetime64("1700-01-01"), np.datetime64("2250-12-31")
# The gaps, in days, of daily, weekly, monthly, quarterly, half-yearly and yearly dates.
_RHYTHMS = ((1, 5), (5, 10), (25, 35), (85, 97), (175, 190), (355, 375))


def month_ends(days: Days, ahead: int = 0) -> Days:
    ends: Days = (days.astype("M8[M]") + 1 + ahead).astype("M8[D]") - 1
    return ends


@dataclass
class DateColumn:
    """`fail(place, problem)` makes the error for a cell. A two-digit year is `past`, or else to come."""

    cells: Sequence[Cell]
    context: Context
    fail: Callable[[int, str], Exception]
    past: bool = True

    def read(self) -> Days:
        days = self._iso()
        if days is None:
            places: dict[Cell, int] = {}
            codes = [places.setdefault(cell, len(places)) for cell in self.cells]
            days = self._read_distinct(list(places))[codes]
        outside = (days < _EARLIEST) | (days > _LATEST)
        if outside.any():
            raise self.fail(int(outside.argmax()), "is not between the years 1700 and 2250. Correct it.")
        return days

    def _iso(self) -> Days | None:
        try:
            if _ALL_ISO.fullmatch("\n".join([*self.cells, ""])):  # type: ignore[list-item]
                return np.array(self.cells, "M8[D]")
        except (TypeError, ValueError):
            pass
        return None

    def _error(self, cell: Cell, problem: str) -> Exception:
        return self.fail(self.cells.index(cell), problem)

    def _read_distinct(self, cells: list[Cell]) -> Days:
        found: list[Written] = []
        for cell in cells:
            if (parts := written(cell)) is None:
                raise self._error(cell, "is not a date. Write it as YYYY-MM-DD.")
            found.append(parts)
        forms = np.array([parts.form for parts in found])
        numbers = np.array([parts[1:] for parts in found], np.int64)
        self._check_alike(cells, forms)
        readings = {order: self._days(numbers, forms, order) for order in self._orders(forms)}
        valid = {order: days for order, days in readings.items() if not np.isnat(days).any()}
        if not valid:
            order = min(readings, key=lambda order: int(np.isnat(readings[order]).sum()))
            place = int(np.isnat(readings[order]).argmax())
            how = (
                f" when read {_ORDER_NAMES[order]}, like the rest"
                if forms[place] in ("either", "short")
                else ""
            )
            raise self._error(cells[place], f"is not a real date{how}. Correct it, or give date_order.")
        order = self._choose(valid, cells, forms)
        self._report(cells, forms, numbers, valid[order], order)
        return valid[order]

    def _check_alike(self, cells: list[Cell], forms: NDArray[np.str_]) -> None:
        for form in ("year", "month"):
            odd = forms == form
            if odd.any() and not odd.all():
                place = int((odd if 2 * odd.sum() <= len(odd) else ~odd).argmax())
                raise self._error(cells[place], "is not written like the other dates. Write them all alike.")

    def _orders(self, forms: NDArray[np.str_]) -> list[str]:
        if self.context.overrides.date_order:
            return [self.context.overrides.date_order]
        if "roc" in forms:
            return ["roc"]
        if "either" in forms:
            return ["dmy", "mdy"]
        if "short" not in forms:
            return ["ymd"]
        return ["dmy", "mdy", "ymd", *(["roc"] if self.context.assumptions.get("encoding") == "big5" else [])]

    def _days(self, numbers: Parts, forms: NDArray[np.str_], order: str) -> Days:
        """The dates if read in this order, with NaT for any that cannot be."""
        unordered = (forms == "either") | (forms == "short")
        year, month, day = np.where(unordered[:, None], numbers[:, _ORDERS[order]], numbers).T
        year = np.where((forms == "roc") | (unordered & (order == "roc")), year + ROC_YEARS, year)
        two_digits = year < 100
        if two_digits.any():
            year[two_digits] = _full_years(year[two_digits], past=self.past)
        firsts = ((year - 1970) * 12 + month - 1).astype("M8[M]").astype("M8[D]")
        whole_period = (forms == "month") | (forms == "year")
        days = np.where(whole_period, month_ends(firsts), firsts + day - 1)
        real = (month >= 1) & (month <= 12) & (days >= firsts) & (days <= month_ends(firsts))
        return np.where(real, days, np.datetime64("NaT"))

    def _choose(self, valid: dict[str, Days], cells: list[Cell], forms: NDArray[np.str_]) -> str:
        first = next(iter(valid))
        differing = np.any([days != valid[first] for days in valid.values()], axis=0)
        if not differing.any():
            return first
        for order, name in _ORDER_NAMES.items():
            if order in valid and self.context.assumptions.get("dates") == name:
                return order
        misfits = {order: _misfits(days) for order, days in valid.items()}
        best, second = sorted(misfits, key=misfits.__getitem__)[:2]
        place = int(differing.argmax())
        if len(cells) > 3 and misfits[best] <= 0.1 * len(cells) and misfits[second] > 2 * misfits[best]:
            reason = "only that spaces the dates evenly"
        elif "dmy" in valid and all("." in text_of(cell) for cell in cells):
            best, reason = "dmy", "dates with points usually are"
        else:
            choices = " or ".join(f"{order} for {days[place]}" for order, days in valid.items())
            raise self._error(cells[place], f"can be read in more than one way. Give date_order: {choices}.")
        self.context.note(
            "date_order_guessed",
            f"{quoted(cells[place])} was read as {valid[best][place]}, {_ORDER_NAMES[best]}, "
            f"because {reason}. "
            "To change that, give date_order.",
        )
        return best

    def _report(
        self, cells: list[Cell], forms: NDArray[np.str_], numbers: Parts, days: Days, order: str
    ) -> None:
        unordered = (forms == "either") | (forms == "short")
        steps = np.diff(days).astype(np.int64)
        in_order = bool((steps >= 0).all() or (steps <= 0).all())
        if unordered.any() and not unordered.all() and "roc" not in forms and self.past and not in_order:
            raise self._error(
                cells[int(unordered.argmax())],
                "is text among true dates, and the dates are out of order: a spreadsheet has probably "
                "swapped the day and month of the others. Export the file again.",
            )
        if forms[0] == "month" and numbers[0, 0] < 100 and not in_order and numbers[:, 0].max() <= 31:
            raise self._error(cells[0], "may be a day without a year. Write the dates as YYYY-MM-DD.")
        example = f"{quoted(cells[0])} is {days[0]}"
        if unordered.any() or "roc" in forms:
            self.context.assumptions["dates"] = _ORDER_NAMES[order]
        elif forms[0] in ("month", "year"):
            self.context.assumptions["dates"] = f"ends of periods: {example}"
        elif forms[0] == "serial":
            self.context.note("serial_dates", f"the dates are serial numbers: {example}.")
        if order != "roc" and (forms[0] == "short" or (forms[0] != "either" and numbers[0, 0] < 100)):
            self.context.note(
                "two_digit_years", f"years have two digits, and were read as {days.min()} to {days.max()}."
            )


def _full_years(years: Parts, *, past: bool) -> Parts:
    """A history in order is counted back from its end, so that its start cannot move to this century."""
    if not past:
        return years + np.where((years < 90) | ((years >= 70) & (years < 90)).any(), 2000, 1900)
    full = years + np.where(years <= datetime.date.today().year % 100 + 1, 2000, 1900)
    steps = (np.diff(years) + 50) % 100 - 50
    if (np.abs(steps) > 10).any() or ((steps > 0).any() and (steps < 0).any()):
        return full
    elapsed = np.append(0, steps.cumsum())
    counted_back: Parts = full[elapsed.argmax()] + elapsed - elapsed.max()
    return counted_back


def _misfits(days: Days) -> int:
    """How many gaps between the dates break their best rhythm."""
    gaps = np.diff(np.unique(days)).astype(np.int64)
    return min(int(((gaps < shortest) | (gaps > longest)).sum()) for shortest, longest in _RHYTHMS)
