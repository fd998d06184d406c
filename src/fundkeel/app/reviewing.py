"""Runs a review file, or a single command as a review of one section."""

import os
from dataclasses import replace
from pathlib import Path

from fundkeel.app.limits import unchecked, with_limits
from fundkeel.app.outputs import Outputs, named_files
from fundkeel.app.sections import run_section
from fundkeel.core import activity
from fundkeel.core.errors import InputError
from fundkeel.core.notices import info
from fundkeel.core.parallel import Workers
from fundkeel.jobs.workspace import Input
from fundkeel.options.base import Options, ParallelOptions
from fundkeel.options.commands import Command
from fundkeel.options.review_file import PlannedSection, load_review
from fundkeel.report.document import SYNTHETIC, Review, Section

Place = str | os.PathLike[str]


def review(
    file: Place,
    *,
    since: Place | None = None,
    html: Place | None = None,
    xlsx: Place | None = None,
    workers: Workers | None = None,
) -> Review:
    """Run a review file, as `fundkeel review` does, and write the page and workbook if asked.

    A section that fails has its `error` and the others go on; if all fail, that is raised. `since` is the
    JSON of an earlier review.

    >>> import pathlib, tempfile
    >>> file = pathlib.Path(tempfile.mkdtemp(), "review.toml")
    >>> keys = "monthly_salary = 30000, contribution_rate = 0.06, annual_return = 0.04"
    >>> _ = file.write_text(f"pension = {{ {keys} }}", encoding="utf-8")
    >>> [section.command for section in review(file).sections]
    ['pension']
    """
    path = _path("file", file)
    outputs = Outputs(*(None if place is None else _path("An output", place) for place in (html, xlsx)))
    plan = load_review(path)
    earlier = None
    if since is not None:
        from fundkeel.app.changes import load_earlier

        earlier = load_earlier(_path("since", since))
    outputs.check(
        [path, *(file for part in plan.sections for file in named_files(part.options, path.parent))]
    )

    limits = plan.heading.limits.given()
    running = (
        with_limits(run_section(_run_on(workers, part), path.parent), own=part.limits, shared=limits)
        for part in plan.sections
    )
    sections = list(activity.observer().track(running, "Sections", len(plan.sections)))
    _raise_if_all_failed(sections)

    changes, differences = earlier.compare(sections) if earlier else ([], [])
    synthetic = [info("synthetic_data", SYNTHETIC)] if plan.heading.synthetic else []
    done = Review(
        title=plan.heading.title,
        sections=tuple(sections),
        source=Input(path.as_posix(), plan.sha256, {}, path),
        options={"file": path, "limits": limits} | ({"since": earlier.file.path} if earlier else {}),
        synthetic=plan.heading.synthetic,
        earlier=earlier.file if earlier else None,
        changes=tuple(changes),
        notices=(*synthetic, *unchecked(limits, sections), *differences),
    )
    outputs.write(done)
    return done


def run_command(command: Command, options: Options, outputs: Outputs) -> Review:
    outputs.check(named_files(options, Path()))
    section = run_section(PlannedSection(command.name, command.title, command, options, {}), Path())
    if section.error:
        raise section.error
    done = Review(title=command.title, sections=(section,))
    outputs.write(done)
    return done


def _path(name: str, place: object) -> Path:
    if not isinstance(place, str | os.PathLike) or "\0" in str(place):
        raise InputError(f"{name} must be the path of a file, not {place!r}.")
    return Path(place)


def _run_on(workers: Workers | None, plan: PlannedSection) -> PlannedSection:
    if workers is None or workers == Workers() or not isinstance(plan.options, ParallelOptions):
        return plan
    where = {"workers": workers.count, "scheduler": workers.scheduler}
    return replace(plan, options=plan.options.model_copy(update=where))


def _raise_if_all_failed(sections: list[Section]) -> None:
    errors = [section.error for section in sections if section.error]
    if len(errors) == len(sections):
        message = "\n".join(f"{section.title}: {section.error}" for section in sections)
        raise type(errors[0])(message) from errors[0]
