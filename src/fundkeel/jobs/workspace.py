"""A job's way to its files. It keeps the record of what was read and what was assumed."""

import hashlib
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol, TypeVar

from fundkeel.core.errors import InputError, suggestion
from fundkeel.core.notices import Notice
from fundkeel.core.parallel import Workers
from fundkeel.options.base import Options
from fundkeel.options.reading import Reading, ReadsFiles


class FileRead(Protocol):
    """What any reader in `fundkeel.files` returns, beside its data."""

    @property
    def notices(self) -> tuple[Notice, ...]: ...
    @property
    def assumptions(self) -> dict[str, str]: ...


Read = TypeVar("Read", bound=FileRead)


@dataclass(frozen=True)
class Input:
    """A file that a result depends on. `path` is as the user wrote it."""

    path: str
    sha256: str
    assumptions: dict[str, str]
    location: Path


@dataclass
class Workspace:
    """`folder` is what relative paths start from: the review file's folder, or the current one."""

    options: Options
    folder: Path = Path()
    inputs: dict[str, Input] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    _files_named: set[str] = field(default_factory=set)

    @property
    def workers(self) -> Workers:
        return Workers(getattr(self.options, "workers", None), getattr(self.options, "scheduler", None))

    def locate(self, path: Path | str) -> Path:
        """Where a path from the options points. One written on Windows works anywhere."""
        typed = self.folder / os.path.expanduser(path)  # noqa: PTH111  (Path's own raises on an unknown user)
        return (
            typed
            if os.path.lexists(typed)
            else self.folder
            / os.path.expanduser(  # noqa: PTH111
                str(path).replace("\\", "/")
            )
        )

    def read(self, option: str, reader: Callable[..., Read], path: Path | None = None, **given: Any) -> Read:
        """Read the file that `option` names (or `path`, one of several) with the user's overrides.

        `given` goes to the reader too, unless the user overrides it.
        """
        typed = Path(path if path is not None else getattr(self.options, option))
        location = self.locate(typed)
        found = reader(location, **{**given, **self.overrides(option, typed)})
        self.record(typed, found.assumptions)
        self.notices.extend(found.notices)
        return found

    def record(self, path: Path, assumptions: dict[str, str]) -> Input:
        """List a file among the result's inputs. `read` does this itself."""
        location = self.locate(path)
        with location.open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
        self.inputs[path.as_posix()] = entry = Input(path.as_posix(), digest, assumptions, location)
        return entry

    def overrides(self, option: str, path: Path) -> dict[str, Any]:
        """The user's reading overrides for one file, the most specific winning."""
        if not isinstance(self.options, ReadsFiles):
            return {}
        names = (option, path.stem, path.name, path.as_posix())
        self._files_named.update(names)
        layers: list[Reading] = [self.options] if option in self.options.positional[:1] else []
        layers += [self.options.read[name] for name in names if name in self.options.read]
        settings = ((key, getattr(layer, key)) for layer in layers for key in Reading.model_fields)
        return {key: value for key, value in settings if value is not None}

    def check_overrides_used(self) -> None:
        """An override that named no file would otherwise be ignored in silence."""
        for name in getattr(self.options, "read", {}):
            if name not in self._files_named:
                remedy = suggestion(name, sorted(self._files_named)) if self._files_named else "Leave it out."
                raise InputError(f"The reading override for '{name}' names no file that was read. {remedy}")
