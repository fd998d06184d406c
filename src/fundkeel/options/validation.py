"""Checks options against their model, and words the faults for the place where they were typed."""

import re
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from fundkeel.core.errors import InputError, suggestion

Model = TypeVar("Model", bound=BaseModel)
Spelling = Callable[[str], str]

_REMEDIES = {
    "float_parsing": "give a number",
    "float_type": "give a number",
    "finite_number": "give a finite number",
    "int_parsing": "give a whole number",
    "int_type": "give a whole number",
    "int_from_float": "give a whole number",
    "bool_parsing": "give true or false",
    "bool_type": "give true or false",
    "string_type": "give text, in quotes",
    "path_type": "give the name of a file, in quotes",
    "dict_type": "give a table of names and values",
    "model_type": "give a table of keys and values",
    "too_short": "give at least one value",
}


def as_key(field: str) -> str:
    return f"'{field}'"


def as_flag(field: str) -> str:
    return "--" + field.replace("_", "-")


def validated(model: type[Model], values: Mapping[str, Any], *, spell: Spelling, where: str = "") -> Model:
    """The options, or one `InputError` that lists every fault."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        # A value that fits no member of a union fails once per member; the first says enough.
        faults: dict[object, str] = {}
        for fault in error.errors():
            place = fault["loc"] if fault["type"] == "extra_forbidden" else fault["loc"][:1]
            faults.setdefault(place, where + _sentence(fault, model, spell))
        raise InputError("\n".join(faults.values())) from None


def _sentence(fault: Mapping[str, Any], model: type[BaseModel], spell: Spelling) -> str:
    place, kind = fault["loc"], fault["type"]
    if kind == "extra_forbidden":
        inside = f" in {spell(place[0])}" if len(place) > 1 else ""
        return f"'{place[-1]}'{inside} is not a known key. {suggestion(place[-1], _keys_at(model, place))}"
    if kind == "missing":
        field = model.model_fields.get(place[0])
        return f"{spell(place[-1])} is required. {field.description or '' if field else ''}".strip()
    remedy = _REMEDIES.get(kind) or fault["msg"].removeprefix("Value error, ")
    remedy = re.sub(r"^(Input|String) should", "it should", remedy).rstrip(".")
    remedy = re.sub(r"\{(\w+)\}", lambda name: spell(name[1]), remedy)
    if not place:
        return f"{remedy[:1].upper()}{remedy[1:]}."
    seen = fault["input"]
    if kind == "float_parsing" and str(seen).strip().endswith("%"):
        remedy = "rates are decimals, so give 0.05 for 5%"
    shown = repr(seen) if isinstance(seen, str) else str(seen)
    return f"{spell(place[0])} cannot be {shown[:80]}: {remedy}."


def _keys_at(model: type[BaseModel], place: tuple[Any, ...]) -> list[str]:
    if len(place) == 1:
        return list(model.model_fields)
    annotation = model.model_fields[place[0]].annotation
    inner = (part for part in (annotation, *get_args(annotation)) if hasattr(part, "model_fields"))
    return [key for part in inner if part for key in part.model_fields]
