"""Finished funds of a screen, kept on disk so that an interrupted one can resume.

Each fund is one file of gzipped JSON, written under another name and then moved into place. It holds a
digest of everything that the result depends on. One that is stale, cut short or damaged is done again.
"""

import gzip
import hashlib
import json
import os
import tempfile
import zlib
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core import version
from fundkeel.core.errors import InputError
from fundkeel.core.notices import Notice, merged
from fundkeel.drift import Assessment, Comparison, Style
from fundkeel.drift.tasks import Task

_CLASSES: dict[str, Any] = {kind.__name__: kind for kind in (Comparison, Style, Notice)}
_DAMAGE = (OSError, EOFError, zlib.error, ValueError, KeyError, TypeError, AttributeError)


class Checkpoint:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise self._unusable(error) from error

    def load(self, task: Task) -> Assessment | None:
        try:
            stored = json.loads(gzip.decompress(self._path(task).read_bytes()))
            if stored["format"] != version.FORMAT or stored["digest"] != _digest(task):
                return None
            return Assessment(
                series=task.series,
                comparison=_decoded(stored["comparison"]),
                style=_decoded(stored["style"]),
                periods_per_year=task.periods_per_year,
                notices=merged(task.series.notices, _decoded(stored["notices"])),
            )
        except _DAMAGE:
            return None

    def save(self, task: Task, found: Assessment) -> None:
        stored = {
            "format": version.FORMAT,
            "fund": task.name,
            "digest": _digest(task),
            "comparison": _encoded(found.comparison),
            "style": _encoded(found.style),
            "notices": _encoded(tuple(item for item in found.notices if item not in task.series.notices)),
        }
        path = self._path(task)
        draft = path.with_name(f".{path.name}.{os.getpid()}.part")
        try:
            draft.write_bytes(gzip.compress(json.dumps(stored).encode(), compresslevel=1, mtime=0))
            draft.replace(path)
        except OSError as error:
            raise self._unusable(error) from error
        finally:
            draft.unlink(missing_ok=True)

    def _path(self, task: Task) -> Path:
        """New data for the same fund and options replaces the old, so nightly runs do not fill the disk."""
        slot = json.dumps([task.name, _options(task), task.series.mix.to_dict()])
        return self._folder / f"{hashlib.sha256(slot.encode()).hexdigest()[:32]}.json.gz"

    def _unusable(self, error: OSError) -> InputError:
        return InputError(
            f"Cannot keep a checkpoint in {self._folder}: {error.strerror}. "
            "Give a folder that can be written to and has room."
        )


def _options(task: Task) -> list[Any]:
    return [asdict(task.settings), task.periods_per_year, task.style_window, task.style_returns is None]


def _digest(task: Task) -> str:
    digest = hashlib.sha256(json.dumps([version.VERSION, _options(task)]).encode())
    for data in (task.series.returns, *(task.style_returns or ())):
        digest.update(json.dumps([data.shape, list(getattr(data, "columns", ()))]).encode())
        digest.update(data.index.to_numpy().tobytes())
        digest.update(data.to_numpy().tobytes())
    return digest.hexdigest()


def _encoded(value: Any) -> Any:
    """Floats are written in full, so what is read back is the same to the last bit."""
    if isinstance(value, pd.DataFrame):
        index = [_column(value.index.get_level_values(level)) for level in range(value.index.nlevels)]
        return {"kind": "frame", "index": index, "columns": [_column(value[name]) for name in value]}
    if isinstance(value, pd.Series):
        return {"kind": "series", "name": value.name, "frame": _encoded(value.to_frame("value"))}
    if isinstance(value, tuple):
        return {"kind": "tuple", "items": [_encoded(item) for item in value]}
    if isinstance(value, dict):
        return {"kind": "dict", "fields": {key: _encoded(item) for key, item in value.items()}}
    if type(value) in _CLASSES.values():
        parts = {field.name: _encoded(getattr(value, field.name)) for field in fields(value)}
        return {"kind": type(value).__name__, "fields": parts}
    return value.item() if isinstance(value, np.generic) else value


def _column(values: pd.Series | pd.Index) -> dict[str, Any]:
    plain = values.astype("int64") if values.dtype.kind == "M" else values
    return {"name": values.name, "dtype": str(values.dtype), "values": plain.tolist()}


def _decoded(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    if value["kind"] == "frame":
        levels = [_index(level) for level in value["index"]]
        index = levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)
        return pd.DataFrame(
            {part["name"]: pd.Series(_index(part), index) for part in value["columns"]}, index
        )
    if value["kind"] == "series":
        return _decoded(value["frame"])["value"].rename(value["name"])
    if value["kind"] == "tuple":
        return tuple(map(_decoded, value["items"]))
    parts = {key: _decoded(item) for key, item in value["fields"].items()}
    return parts if value["kind"] == "dict" else _CLASSES[value["kind"]](**parts)


def _index(column: dict[str, Any]) -> pd.Index:
    values = column["values"]
    if column["dtype"].startswith("datetime64"):
        values = np.array(values, dtype=np.int64).view(column["dtype"])
    return pd.Index(values, dtype=column["dtype"], name=column["name"])
