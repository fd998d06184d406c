"""What has changed since an earlier review, read from that review's JSON."""

import hashlib
import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from fundkeel.core.errors import InputError, listing
from fundkeel.core.notices import Notice, info
from fundkeel.core.units import is_undefined, show
from fundkeel.core.version import FORMAT
from fundkeel.jobs.workspace import Input
from fundkeel.options.review_file import stored_text
from fundkeel.report.document import Change, Section
from fundkeel.report.view import Figure


class _StoredSection(BaseModel):
    name: str
    command: str
    status: str
    as_of: str | None
    options: dict[str, Any]
    figures: list[Figure]


class _StoredSections(BaseModel):
    sections: list[_StoredSection]


class _Stamp(BaseModel):
    format: int


class _StoredReview(_Stamp):
    result: _StoredSections


@dataclass(frozen=True)
class EarlierReview:
    file: Input
    sections: dict[tuple[str, str], _StoredSection]

    def compare(self, sections: list[Section]) -> tuple[list[Change], list[Notice]]:
        """The figures that moved, and notices of whatever else differs."""
        changes, notices = [], []
        unmatched = dict(self.sections)
        for section in sections:
            before = unmatched.pop((section.command, section.name), None)
            if before is None:
                notices.append(info("section_new", f"{section.title} was not in the earlier review."))
            elif section.view is None or before.status == "failed":
                notices.append(info("section_not_compared", f"{section.title} failed in one of the reviews."))
            else:
                changes += _moved(section, before)
                notices += _other_differences(section, before)
        notices += [
            info("section_gone", f"The earlier review's section '{name}' is not in this one.")
            for _, name in unmatched
        ]
        return changes, notices


def load_earlier(path: Path) -> EarlierReview:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"Cannot read the earlier review {path}: {error.strerror}. Check the path."
        ) from None
    text = stored_text(raw, path)
    try:
        if (version := _Stamp.model_validate_json(text).format) > FORMAT:
            raise InputError(
                f"{path} has format {version}, and this fundkeel reads up to {FORMAT}. Upgrade it."
            )
        stored = _StoredReview.model_validate_json(text)
    except ValidationError:
        raise InputError(
            f"{path} is not the whole JSON of a review. Make one: fundkeel review FILE --json > last.json"
        ) from None
    file = Input(path.as_posix(), hashlib.sha256(raw).hexdigest(), {}, path)
    return EarlierReview(
        file, {(section.command, section.name): section for section in stored.result.sections}
    )


def _moved(section: Section, before: _StoredSection) -> list[Change]:
    earlier = {(figure.key, figure.subject): figure for figure in before.figures}
    changes = []
    for figure in section.figures:
        figure = replace(figure, value=None) if is_undefined(figure.value) else figure
        old = earlier.pop((figure.key, figure.subject), None)
        if old is None:
            changes.append(Change(section.title, figure, None, "new"))
        elif not _same(old.value, figure.value):
            note = "" if old.basis == figure.basis else f"was {old.basis}; now {figure.basis}"
            changes.append(Change(section.title, figure, old.value, note))
    gone = (Change(section.title, replace(old, value=None), old.value, "gone") for old in earlier.values())
    return [*changes, *gone]


def _same(before: float | None, now: float | None) -> bool:
    if before is None or now is None:
        return before is now
    return math.isclose(before, now, rel_tol=1e-9, abs_tol=1e-12)


def _other_differences(section: Section, before: _StoredSection) -> list[Notice]:
    assert section.view
    notices = []
    if section.view.as_of and before.as_of and before.as_of != (as_of := show(section.view.as_of)):
        notices.append(
            info("date_changed", f"{section.title} was as of {before.as_of} and is now as of {as_of}.")
        )
    if before.status != section.status:
        notices.append(
            info("status_changed", f"{section.title} went from {before.status} to {section.status}.")
        )
    altered = [
        f"{key} ({before.options.get(key, 'unset')} to {section.options.get(key, 'unset')})"
        for key in before.options | section.options
        if before.options.get(key) != section.options.get(key)
    ]
    if altered:
        notices.append(info("options_changed", f"{section.title} has other options now: {listing(altered)}."))
    return notices
