"""What a result has to say beside its figures."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Notice:
    """An assumption (`info`) or a reason to doubt a figure (`warning`).

    `code` is a stable snake_case name for programs to test; `message` is a sentence for people.

    >>> Notice("info", "short_history", "Only 80 days are common to both files.").level
    'info'
    """

    level: Literal["info", "warning"]
    code: str
    message: str


def info(code: str, message: str) -> Notice:
    return Notice("info", code, message)


def warning(code: str, message: str) -> Notice:
    return Notice("warning", code, message)


def merged(*groups: Iterable[Notice]) -> tuple[Notice, ...]:
    """The notices of all groups in order, each once."""
    return tuple(dict.fromkeys(notice for group in groups for notice in group))
