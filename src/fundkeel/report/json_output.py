"""Results as strict JSON: an undefined number is null."""

import dataclasses
import datetime
import json
import math
from collections.abc import Iterable, Mapping
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core.notices import Notice
from fundkeel.core.units import is_undefined
from fundkeel.core.version import FORMAT, VERSION
from fundkeel.jobs.workspace import Input
from fundkeel.report.document import Change, LimitCheck, Review, Section


def json_text(review: Review) -> str:
    # ASCII, so that no console or redirection can mangle a name.
    return json.dumps(review_json(review), indent=2, allow_nan=False)


def review_json(review: Review) -> dict[str, Any]:
    if review.source is None:
        return _section_json(review.sections[0])
    result = {
        "title": review.title,
        "synthetic": review.synthetic,
        "breaches": [{"section": section.name, **_limit_json(check)} for section, check in review.breaches],
        "changes": [_change_json(change) for change in review.changes] if review.earlier else None,
        "sections": [{"name": section.name, **_section_json(section)} for section in review.sections],
    }
    return {**_envelope("review", review.inputs, review.options, review.notices), "result": result}


def _section_json(section: Section) -> dict[str, Any]:
    view, error = section.view, section.error
    return {
        **_envelope(section.command, section.inputs, section.options, section.notices),
        "status": section.status,
        "error": {"type": type(error).__name__, "message": str(error)} if error else None,
        "as_of": _plain(view.as_of) if view else None,
        "finding": view.finding if view else None,
        "figures": _plain(section.figures),
        "limits": [_limit_json(check) for check in section.limits],
        "result": _plain(view.data) if view else None,
    }


def _envelope(
    command: str, inputs: Iterable[Input], options: Mapping[str, Any], notices: Iterable[Notice]
) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "command": command,
        "version": VERSION,
        "inputs": [
            {"path": file.path, "sha256": file.sha256, "assumptions": file.assumptions} for file in inputs
        ],
        "options": _plain(options),
        "notices": _plain(list(notices)),
    }


def _limit_json(check: LimitCheck) -> dict[str, Any]:
    bound = "at_least" if check.is_floor else "at_most"
    return {**_plain(check.figure), "bound": bound, "limit": check.limit, "breached": check.breached}


def _change_json(change: Change) -> dict[str, Any]:
    moved = {"before": change.before, "change": change.difference, "note": change.note}
    return {"section": change.section, **_plain(change.figure), **_plain(moved)}


def _key(label: Any) -> str:
    if isinstance(label, float) and label.is_integer():
        return str(int(label))
    return str(_plain(label))


def _plain(value: Any) -> Any:
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    elif isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None
    if isinstance(value, str | int):
        return value
    if is_undefined(value):
        return None
    if isinstance(value, datetime.date):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, PurePath):
        return value.as_posix()
    if isinstance(value, pd.Period):
        return str(value)
    if isinstance(value, pd.DataFrame):
        return _plain(value.to_dict("index"))
    if isinstance(value, Mapping | pd.Series):
        return {_key(label): _plain(item) for label, item in value.items()}
    if dataclasses.is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    return [_plain(item) for item in value]
