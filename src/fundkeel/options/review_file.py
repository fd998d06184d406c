"""The review file: a TOML table, or an array of tables, for each command."""

import codecs
import hashlib
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field

from fundkeel.core.errors import InputError, suggestion
from fundkeel.core.version import FORMAT
from fundkeel.options.base import Options
from fundkeel.options.commands import COMMANDS, Command
from fundkeel.options.limits import Limits
from fundkeel.options.validation import as_key, validated

_MOST_BYTES = 10_000_000

# Comments and the other kinds of string are matched too, so that quotes inside them are passed over.
_TOKENS = re.compile(r"""#[^\n]*|'''.*?'''|\"\"\".*?\"\"\"|'[^'\n]*'|"((?:[^"\\\n]|\\[^\n])*)\"""", re.DOTALL)
_MEANT_ESCAPES = re.compile(r'\\(?:["\\]|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})')


class Heading(Options):
    """The keys at the top of a review file."""

    format: int = Field(FORMAT, ge=1)
    title: str = "Risk review"
    currency: str | None = None
    synthetic: bool = False
    limits: Limits = Field(default_factory=Limits)


class _Label(Options):
    """The keys that any section takes beside its command's."""

    name: str | None = Field(None, min_length=1)
    limits: Limits = Field(default_factory=Limits)


@dataclass(frozen=True)
class PlannedSection:
    """`name` identifies the section from one review to the next; `title` heads it."""

    name: str
    title: str
    command: Command
    options: Options
    limits: dict[str, float]


@dataclass(frozen=True)
class ReviewFile:
    heading: Heading
    sections: tuple[PlannedSection, ...]
    sha256: str


def load_review(path: Path) -> ReviewFile:
    """Read and check the whole file, so that a slip in its last section is known before any work starts."""
    raw = _read_bytes(path)
    document = _parse(raw, path)
    if isinstance(version := document.get("format"), int) and version > FORMAT:
        raise InputError(f"{path} has format {version}, and this fundkeel reads up to {FORMAT}. Upgrade it.")
    for key in document:
        if key not in COMMANDS and key not in Heading.model_fields:
            remedy = suggestion(key, [*COMMANDS, *Heading.model_fields])
            raise InputError(f"{path}: '{key}' is not a command or a known key. {remedy}")
    top = {key: value for key, value in document.items() if key not in COMMANDS}
    heading = validated(Heading, top, spell=as_key, where=f"{path}: ")

    sections, faults = [], []
    for key, entry in document.items():
        if key not in COMMANDS:
            continue
        for place, values in enumerate(entry if isinstance(entry, list) else [entry], start=1):
            where = f"{path}, [[{key}]] number {place}: " if isinstance(entry, list) else f"{path}, [{key}]: "
            try:
                sections.append(_plan(COMMANDS[key], place, values, heading, where))
            except InputError as error:
                faults.append(str(error))
    if faults:
        raise InputError("\n".join(faults))
    if not sections:
        raise InputError(
            f"{path} has no section. Add one such as [attribute]; `fundkeel demo` writes a sample."
        )
    names = [(section.command.name, section.name) for section in sections]
    for command, name in names:
        if names.count((command, name)) > 1:
            raise InputError(f"{path}: two [[{command}]] sections are named '{name}'. Rename one.")
    return ReviewFile(heading, tuple(sections), hashlib.sha256(raw).hexdigest())


def _plan(command: Command, place: int, values: Any, heading: Heading, where: str) -> PlannedSection:
    if not isinstance(values, dict):
        raise InputError(
            f"{where}it must be a table. Write [{command.name}] and its keys on the lines below."
        )
    own = {key: value for key, value in values.items() if key in _Label.model_fields}
    label = validated(_Label, own, spell=as_key, where=where)
    model = command.options_model()
    shared = {"currency": heading.currency} if "currency" in model.model_fields and heading.currency else {}
    given = {key: value for key, value in values.items() if key not in own}
    number = f" {place}" if place > 1 else ""
    return PlannedSection(
        name=label.name or command.name + number,
        title=label.name or command.title + number,
        command=command,
        options=validated(model, shared | given, spell=as_key, where=where),
        limits=label.limits.given(),
    )


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            raw = stream.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read the review file {path}: {error.strerror}. Check the path.") from None
    if len(raw) > _MOST_BYTES:
        raise InputError(f"{path} is over {_MOST_BYTES:,} bytes, so it is no review file. Check the path.")
    return raw


def stored_text(raw: bytes, path: Path) -> str:
    """UTF-8, or the UTF-16 that Notepad and a PowerShell redirection write."""
    try:
        return raw.decode(
            "utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
        )
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8. Save the file as UTF-8.") from None


def _parse(raw: bytes, path: Path) -> dict[str, Any]:
    text = re.sub(r"\r\n?", "\n", stored_text(raw, path))
    try:
        return tomllib.loads(_TOKENS.sub(_keep_backslashes, text))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Put text and paths in quotes, and write dates as 2025-12-31."
        ) from None


def _keep_backslashes(token: re.Match[str]) -> str:
    """TOML would find a form feed and a newline in the Windows path "data\\funds\\nav.csv"."""
    if token[1] is None or "\\" not in _MEANT_ESCAPES.sub("", token[1]):
        return token[0]
    return token[0].replace("\\", "\\\\")
