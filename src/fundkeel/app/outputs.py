"""Writes output files so that each is either whole or untouched."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from fundkeel.core.errors import InputError
from fundkeel.options.base import Options

if TYPE_CHECKING:
    from fundkeel.report.document import Review


@dataclass(frozen=True)
class Outputs:
    html: Path | None = None
    xlsx: Path | None = None

    @property
    def paths(self) -> list[Path]:
        return [path for path in (self.html, self.xlsx) if path is not None]

    def check(self, inputs: Iterable[Path]) -> None:
        """Refuse a place that cannot be written, or that would destroy an input."""
        if len({os.path.realpath(path) for path in self.paths}) < len(self.paths):
            raise InputError(
                f"The page and the workbook would both be written to {self.html}. Name two files."
            )
        inputs = list(inputs)
        for path in self.paths:
            try:
                _check_place(path, inputs)
            except (OSError, ValueError) as error:
                if isinstance(error, InputError):
                    raise
                raise _cannot_write(path, error) from None

    def write(self, review: "Review") -> None:
        self.check(file.location for file in review.inputs)
        contents = {}
        if self.html is not None:
            from fundkeel.report.page import page_html

            contents[self.html] = page_html(review).encode("utf-8", "replace")
        if self.xlsx is not None:
            from fundkeel.report.workbook import workbook_bytes

            contents[self.xlsx] = workbook_bytes(review)
        write_whole(contents)


def named_files(options: Options, folder: Path) -> Iterator[Path]:
    """The paths in a command's options, known before any is read."""
    for _, value in options:
        for item in value if isinstance(value, tuple) else (value,):
            if isinstance(item, Path):
                yield folder / item


def write_whole(contents: Mapping[Path, bytes]) -> None:
    """Write every file beside its place, and move them in only once all are on the disk."""
    drafts: dict[Path, Path] = {}
    path = Path()
    try:
        for path, content in contents.items():
            target = Path(os.path.realpath(path))
            drafts[target] = draft = target.with_name(f".fundkeel-{secrets.token_hex(6)}.tmp")
            with draft.open("xb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise _cannot_write(path, error) from None
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()


def _check_place(path: Path, inputs: list[Path]) -> None:
    if not path.parent.is_dir():
        raise InputError(
            f"Cannot write {path}: there is no folder {path.parent}. Make it, or choose another."
        )
    if not path.exists():
        return
    if not path.is_file():
        raise InputError(f"Cannot write '{path}': it is a folder or a device. Give the name of a file.")
    if any(os.path.exists(source) and path.samefile(source) for source in inputs):  # noqa: PTH110
        raise InputError(f"{path} is an input, and writing there would destroy it. Choose another name.")


def _cannot_write(path: Path, error: Exception) -> InputError:
    return InputError(
        f"Cannot write {path}: {getattr(error, 'strerror', error)}. Any earlier file is untouched. "
        "Free some space, close the file if it is open, or choose another place."
    )
