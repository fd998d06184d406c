"""What one cell says of a date. Whole columns are settled in `_calendar`."""

import datetime
import re
from typing import Literal, NamedTuple

from fundkeel.files._grid import Cell, text_of
from fundkeel.files._vocabulary import folded, key, months

Form = Literal["day", "month", "year", "serial", "roc", "either", "short"]


class Written(NamedTuple):
    """Year, month and day; but for `either` (1/2/2020) and `short` (1/2/20), the parts as they stand."""

    form: Form
    first: int
    second: int
    third: int


ISO = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_TIME = re.compile(
    r"(?:t|,? +(?:[上下]午 ?)?)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)?"
    r" ?(?:z|[a-z]{3,4})? ?(?:[-+]\d\d:?\d{0,2})?( \d{4})?$"
)
_WEEKDAY = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +"
    r"|[ ,]*(?:\(\w{1,3}\)|(?:星期|周|週).|(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*)$|[ ,][一二三四五六日]$"
)
_NOISE = re.compile(r"(?<=\d)(?:st|nd|rd|th|er)\b| de(?= )|\*+$")
_THREE = re.compile(r"(\d{1,4}) ?([-/. ]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?", re.ASCII)
_EASTERN = re.compile(r"(?:民國|民国)? ?(\d{2,4}) ?[年년](?: ?(\d{1,2}) ?[月월](?: ?(\d{1,2}) ?[日일号]?)?)?")
_YEAR_MONTH = re.compile(
    r"(\d{4})(?:[-/:]| ?-?m)(\d{1,2})|(\d{4})\.(0[1-9]|1[012]?)|(\d{3})/(\d\d)", re.ASCII
)
_MONTH_YEAR = re.compile(r"(\d{1,2})[-/](\d{4})|(0\d|1[012])\.((?:19|20)\d\d)", re.ASCII)
_QUARTER = re.compile(r"(\d{4})[-/: ]?q([1-4])|q([1-4])[-/ ]?(\d{4})|([1-4])q ?(\d{4})", re.ASCII)
_WORDS = re.compile(r"[0-9]+|[^\W\d_]+")
_EXCEL_EPOCH = datetime.date(1899, 12, 30)
_UNIX_SERIAL = 25_569
ROC_YEARS = 1911


def written(cell: Cell) -> Written | None:
    text = folded(text_of(cell))
    if not 3 < len(text) < 50:
        return None
    if re.fullmatch(r"[0-9]+(?:\.0+)?|[0-9]{5}\.[0-9]+", text):
        return _from_digits(text.partition(".")[0])
    text = _NOISE.sub("", _WEEKDAY.sub("", _TIME.sub(r"\1", text)))
    if text.isascii() and text.isdecimal():
        return _from_digits(text)
    if found := _THREE.fullmatch(text):
        return _from_three(found[1], found[3], found[4])
    if found := _EASTERN.fullmatch(text):
        year = int(found[1]) + (ROC_YEARS if len(found[1]) < 4 else 0)
        form: Form = "day" if found[3] else "month" if found[2] else "year"
        return Written(form, year, int(found[2] or 12), int(found[3] or 0))
    return _from_month(text) or _from_name(text)


def _from_digits(digits: str) -> Written | None:
    number, size = int(digits), len(digits)
    if size == 4 and 1800 <= number <= 2200:
        return Written("year", number, 12, 0)
    if size == 6 and 1800 <= number // 100 <= 2200 and 1 <= number % 100 <= 12:
        return Written("month", number // 100, number % 100, 0)
    if size in (7, 8) and 1 <= number // 100 % 100 <= 12 and 1 <= number % 100 <= 31:
        year = number // 10_000
        if 1800 <= year <= 2200 or (size == 7 and year < 150):
            return Written("day" if size == 8 else "roc", year, number // 100 % 100, number % 100)
    if size == 8 and 1900 <= number % 10_000 <= 2200:
        return _from_three(digits[:2], digits[2:4], digits[4:])
    # Spreadsheets count days, and programs count seconds or milliseconds.
    serial = {
        5: number,
        9: number // 86_400,
        10: number // 86_400,
        12: number // 86_400_000,
        13: number // 86_400_000,
    }.get(size)
    if serial is None:
        return None
    day = _EXCEL_EPOCH + datetime.timedelta(serial + (0 if size == 5 else _UNIX_SERIAL))
    return Written("serial", day.year, day.month, day.day) if 1927 <= day.year <= 2170 else None


def _from_three(first: str, second: str, third: str) -> Written | None:
    parts = int(first), int(second), int(third)
    if len(first) > 2:
        return None if len(third) > 2 else Written("day" if len(first) == 4 else "roc", *parts)
    if len(third) == 3 or not 1 <= parts[1] <= 31:
        return None
    return Written("either" if len(third) == 4 else "short", *parts)


def _from_month(text: str) -> Written | None:
    if found := _YEAR_MONTH.fullmatch(text):
        year, month = filter(None, found.groups())
        # As a number, 1990.10 has lost its last zero.
        month = "10" if found[4] == "1" else month
    elif found := _MONTH_YEAR.fullmatch(text):
        month, year = filter(None, found.groups())
    elif found := _QUARTER.fullmatch(text):
        quarter, year = sorted(filter(None, found.groups()), key=len)
        month = str(3 * int(quarter))
    else:
        return None
    number = int(year) + (ROC_YEARS if len(year) == 3 else 0)
    return (
        Written("month", number, int(month), 0) if 1800 <= number <= 2200 and 1 <= int(month) <= 12 else None
    )


def _from_name(text: str) -> Written | None:
    parts = _WORDS.findall(text)
    names = [part for part in parts if not part.isdecimal()]
    numbers = [part for part in parts if part.isdecimal()]
    month = months().get(key(names[0])) if len(names) == 1 and not re.search("[;|\t]", text) else None
    if month is None or any(len(number) not in (1, 2, 4) for number in numbers):
        return None
    if len(numbers) == 1:
        return Written("month", int(numbers[0]), month, 0)
    if len(numbers) != 2:
        return None
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return Written("day", int(year), month, int(day)) if len(day) < 3 and len(year) > 1 else None


def is_date(cell: Cell) -> bool:
    """Whether a cell can be a date. Some, such as 2020 or 43831, can as well be numbers."""
    return (isinstance(cell, str) and ISO.fullmatch(cell) is not None) or written(cell) is not None
