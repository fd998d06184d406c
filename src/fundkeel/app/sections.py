"""Runs one command's job, and gathers what the report needs of it."""

from importlib import import_module
from pathlib import Path
from typing import Any

from fundkeel.core.errors import FundkeelError, InputError
from fundkeel.core.notices import merged
from fundkeel.jobs.workspace import Workspace
from fundkeel.options.base import Options
from fundkeel.options.review_file import PlannedSection
from fundkeel.report.document import Section


def run_section(plan: PlannedSection, folder: Path) -> Section:
    """The section, with its error in place of a result if the job raised one."""
    workspace = Workspace(plan.options, folder)
    outcome: dict[str, Any]
    try:
        result = import_module(f"fundkeel.jobs.{plan.command.module}").run(plan.options, workspace)
        workspace.check_overrides_used()
        view = import_module(f"fundkeel.report.sections.{plan.command.module}").view(result, plan.options)
        outcome = {"result": result, "view": view, "notices": merged(workspace.notices, result.notices)}
    except Exception as error:  # noqa: BLE001  (even a fault of ours must not cost the other sections)
        outcome = {"error": explained(error), "notices": merged(workspace.notices)}
    return Section(
        name=plan.name,
        title=plan.title,
        command=plan.command.name,
        options=recorded(plan.options),
        inputs=tuple(workspace.inputs.values()),
        **outcome,
    )


def recorded(options: Options) -> dict[str, Any]:
    """The options that decide the figures, as the keys of a review file."""
    values = options.model_dump(
        mode="json", exclude_none=True, exclude={"workers", "scheduler", "checkpoint"}
    )
    return {key: value for key, value in values.items() if value not in ({}, [])}


def explained(error: Exception) -> FundkeelError:
    if isinstance(error, FundkeelError):
        return error
    explanation: FundkeelError
    if isinstance(error, MemoryError):
        explanation = InputError("There is not enough memory for this. Use fewer paths, series or dates.")
    elif isinstance(error, OSError) and error.filename:
        explanation = InputError(
            f"Cannot use {error.filename}: {error.strerror}. Check the path and its rights."
        )
    else:
        explanation = FundkeelError(
            f"fundkeel itself went wrong ({type(error).__name__}: {error}). Please report it, with the "
            "traceback that FUNDKEEL_DEBUG=1 prints."
        )
    explanation.__cause__ = error
    return explanation
