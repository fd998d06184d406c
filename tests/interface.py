"""The public interface as data. Run this file to add new names to the released snapshot.

It only ever adds: what a release has offered stays in the snapshot, and must keep working.
"""

import dataclasses
import inspect
import json
from pathlib import Path

import fundkeel
from fundkeel.options.commands import EVERY_COMMAND
from fundkeel.options.limits import Limits
from fundkeel.options.review_file import Heading

RELEASED = Path(__file__).parent / "released"


def python_names(module=fundkeel):
    """Each public name, with its parameters if it can be called."""
    found = {}
    for name in module.__all__:
        path, value = f"{module.__name__}.{name}", getattr(module, name)
        found[path] = _parameters(value)
        if inspect.ismodule(value):
            found |= python_names(value)
        elif inspect.isclass(value):
            found |= {f"{path}.{member}": found for member, found in _members(value).items()}
    return found


def _members(cls):
    ours = [base for base in reversed(cls.__mro__) if base.__module__.startswith("fundkeel")]
    members = {name: _parameters(getattr(cls, name, None)) for base in ours for name in vars(base)}
    members |= (
        {field.name: None for field in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else {}
    )
    return {name: found for name, found in members.items() if not name.startswith("_")}


def _parameters(value):
    from fundkeel.core.result import Result

    # Results are made by fundkeel, so their fields are promised but their constructors are not.
    if not callable(value) or (inspect.isclass(value) and issubclass(value, Exception | Result)):
        return None
    try:
        parameters = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return None
    stars = {
        inspect.Parameter.KEYWORD_ONLY: ":",
        inspect.Parameter.VAR_KEYWORD: "**",
        inspect.Parameter.VAR_POSITIONAL: "*",
    }
    return " ".join(
        f"{stars.get(p.kind, '')}{p.name}{'' if p.default is p.empty else '?'}" for p in parameters
    )


def option_names():
    """Each command's flags, which are also its keys in a review file, in the same notation."""
    models = {name: command.options_model() for name, command in EVERY_COMMAND.items()}
    models |= {"(top of a review file)": Heading, "(limits)": Limits}
    return {
        name: " ".join(
            ":" * (field not in model.positional)
            + field
            + "?" * (not model.model_fields[field].is_required())
            for field in dict.fromkeys([*model.positional, *model.model_fields])
        )
        for name, model in models.items()
    }


def breaks(released, current):
    """Why a call that suited the released parameters might now fail. `:` is by keyword, `?` is optional."""
    old, new = released.split(), (current or "").split()
    old_order, new_order = ([p.rstrip("?") for p in side if p[0] not in ":*"] for side in (old, new))
    optional = {p.strip(":?"): p.endswith("?") or p.startswith("*") for p in new}
    required = {p.strip(":") for p in old if not p.endswith("?")}
    return [
        *(f"{p} is gone" for p in old if p.strip(":?") not in optional),
        *(
            f"{name} is now required"
            for name, may_omit in optional.items()
            if not may_omit and name not in required
        ),
        *(["the order has changed"] if new_order[: len(old_order)] != old_order else []),
    ]


def snapshot():
    return {"python": python_names(), "options": option_names()}


if __name__ == "__main__":
    file = RELEASED / "interface.json"
    kept = json.loads(file.read_text(encoding="utf-8")) if file.exists() else {}
    merged = snapshot()
    for part, entries in kept.items():
        for name, released in entries.items():
            if name not in merged[part] or breaks(released or "", merged[part][name]):
                merged[part][name] = released
    file.write_text(json.dumps(merged, indent=1, sort_keys=True) + "\n", encoding="utf-8")
