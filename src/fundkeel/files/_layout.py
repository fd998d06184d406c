"""The layouts of `layouts/`, as objects. Their format is described in the package's docstring."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import Literal

from fundkeel.core import checks
from fundkeel.files._vocabulary import WORDS, key, keys


@dataclass(frozen=True, kw_only=True, eq=False)
class Field:
    name: str
    type: Literal["text", "date", "number", "integer", "rate", "weight"]
    words: Sequence[str] = ()
    required: bool = True
    blank: bool | None = None
    first: bool = False
    min: float | None = None
    max: float | None = None
    percent_above: float = 0.5
    past: bool = False
    sums: Literal["rows", "columns"] = "columns"
    choices: Mapping[str, Sequence[str]] = field(default_factory=dict)

    @property
    def may_be_blank(self) -> bool:
        return not self.required if self.blank is None else self.blank

    def rank(self, heading: str) -> int | None:
        """How well a heading names this field: 0 is best, and None is not at all."""
        ranks = _ranks(self)
        return next(
            (2 * ranks[word] + bool(way) for way, word in enumerate(keys(heading)) if word in ranks), None
        )


@cache
def _ranks(entry: Field) -> dict[str, int]:
    words = [entry.name, *entry.words, *(WORDS["roles"]["date"] if entry.name == "date" else ())]
    return {key(word): rank for rank, word in reversed(list(enumerate(words)))}


@dataclass(frozen=True, kw_only=True)
class Layout:
    name: str
    title: str
    fields: Mapping[str, Field]
    index: str | None = None
    positional: Sequence[str] = ()
    others: Field | None = None

    @property
    def required(self) -> list[str]:
        return [name for name, entry in self.fields.items() if entry.required]


def layout_names() -> list[str]:
    entries = (files(__package__) / "layouts").iterdir()
    return sorted(entry.name.removesuffix(".toml") for entry in entries if entry.name.endswith(".toml"))


@cache
def load_layout(name: str) -> Layout:
    checks.choice("layout", name, layout_names())
    spec = tomllib.loads((files(__package__) / "layouts" / f"{name}.toml").read_text(encoding="utf-8"))
    fields = {
        field_name: Field(name=field_name, **entry) for field_name, entry in spec.pop("fields", {}).items()
    }
    others = Field(name="others", **spec.pop("others")) if "others" in spec else None
    return Layout(name=name, fields=fields, others=others, **spec)
