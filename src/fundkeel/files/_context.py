"""One reading of one file: the user's overrides going in, notices and assumptions coming out."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from fundkeel.core import checks
from fundkeel.core.errors import InputError, suggestion
from fundkeel.core.notices import Notice, info, warning

PathLike = str | os.PathLike[str]

_CHOICES = {
    "kind": ("price", "return", "percent", "log", "rate"),
    "date_order": ("dmy", "mdy", "ymd", "roc"),
    "decimal": (".", ","),
    "unit": ("decimal", "percent"),
    "events": ("apply", "ignore"),
    "first_of_month": ("period-end", "keep"),
}
_MOST_OF_A_CODE = 5


@dataclass(frozen=True, kw_only=True)
class Overrides:
    """The fields of `options.reading.Reading`, which this floor may not import."""

    kind: str | None = None
    column: str | None = None
    series: tuple[str, ...] | None = None
    date_column: str | None = None
    date_order: str | None = None
    first_of_month: str | None = None
    events: str | None = None
    decimal: str | None = None
    missing: tuple[str, ...] | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    table_number: int | None = None
    header_row: int | None = None
    headers: Mapping[str, str] | None = None
    unit: str | None = None


_NAMES = [entry.name for entry in fields(Overrides)]


def _checked(name: str, value: Any) -> Any:
    if name not in _NAMES:
        raise InputError(f"There is no reading override '{name}'. {suggestion(name, _NAMES)}")
    if value is None:
        return None
    if name in _CHOICES:
        return checks.choice(name, value, _CHOICES[name])
    if name in ("table_number", "header_row") or (name == "sheet" and not isinstance(value, str)):
        return checks.whole(name, value)
    if name in ("series", "missing"):
        many = isinstance(value, Iterable) and not isinstance(value, str)
        if texts := tuple(map(str, value if many else [value])):
            return texts
        raise InputError(f"{name} is empty. Give at least one, or leave it out.")
    if name == "headers":
        if isinstance(value, Mapping):
            return {str(key): str(heading) for key, heading in value.items()}
        raise InputError(f"headers must map fields to headings, such as {{'amount': 'Paid'}}, not {value!r}.")
    if not isinstance(value, str) or not value:
        raise InputError(f"{name} must be some text, not {value!r}.")
    return value


@dataclass
class Context:
    path: Path
    overrides: Overrides
    assumptions: dict[str, str] = field(default_factory=dict)
    _notices: dict[str, list[Notice]] = field(default_factory=dict)

    @classmethod
    def start(cls, path: PathLike, overrides: Mapping[str, Any]) -> "Context":
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"path must be the name of a file, not a {type(path).__name__}.")
        checked = Overrides(**{name: _checked(name, value) for name, value in overrides.items()})
        return cls(Path(os.path.expanduser(path)), checked)  # noqa: PTH111  (Path's own can raise)

    def branch(self) -> "Context":
        """A copy for a trial reading, whose notices count only if it succeeds."""
        notices = {code: list(group) for code, group in self._notices.items()}
        return Context(self.path, self.overrides, dict(self.assumptions), notices)

    def error(self, problem: str, *, line: int | None = None, column: str | None = None) -> InputError:
        place = [self.path.name or str(self.path)]
        place += [f"line {line}"] if line else []
        place += [f"column '{column}'"] if column else []
        return InputError(f"{', '.join(place)}: {problem}")

    def note(self, code: str, message: str) -> None:
        self._add(info(code, f"{self.path.name}: {message}"))

    def warn(self, code: str, message: str) -> None:
        self._add(warning(code, f"{self.path.name}: {message}"))

    def refuse(self, names: Iterable[str], reason: str) -> None:
        """Stop on an override that could have no effect."""
        for name in names:
            if getattr(self.overrides, name) is not None:
                raise self.error(f"the override '{name}' does not apply, as {reason}. Leave it out.")

    def _add(self, notice: Notice) -> None:
        self._notices.setdefault(notice.code, []).append(notice)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Each once. A file of a thousand series does not get a thousand alike."""
        kept: list[Notice] = []
        for code, group in self._notices.items():
            distinct = list(dict.fromkeys(group))
            kept += distinct[:_MOST_OF_A_CODE]
            if rest := distinct[_MOST_OF_A_CODE:]:
                more = f"{len(rest):,} more like the last. Choose one series to see its own."
                kept.append(Notice(rest[0].level, code, f"{self.path.name}: {more}"))
        return tuple(kept)


def quoted(cell: object) -> str:
    """A cell for a message: short, and with nothing that a terminal would act on."""
    text = f"{cell:.12g}" if isinstance(cell, float) else str(cell).strip()
    text = "".join(letter if letter.isprintable() else "?" for letter in text[:41])
    return f"'{text}'" if len(text) <= 40 else f"'{text[:37]}...'"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 or noun.endswith("s") else "s")
