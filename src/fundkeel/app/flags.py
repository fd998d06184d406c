"""A command's flags, made from its options model.

cyclopts only splits the command line. Every value stays text until the model checks it, so a flag and a
review file's key accept the same things and fail with the same words.
"""

from collections.abc import Callable, Iterator
from inspect import Parameter as Argument
from inspect import Signature
from typing import Annotated, Any, Literal, get_args, get_origin

from cyclopts import App, CycloptsError, Group, Parameter
from pydantic.fields import FieldInfo

from fundkeel.core.errors import InputError
from fundkeel.options.base import Options, ParallelOptions
from fundkeel.options.commands import Command
from fundkeel.options.reading import ReadsFiles
from fundkeel.options.validation import as_flag

_FILES = Group("Files", sort_key=0)
_OPTIONS = Group("Options", sort_key=1)
_OUTPUT = Group("Output", sort_key=2)
_READING = Group("Overrides for reading files", sort_key=3)
_RUNNING = Group("Where to run", sort_key=4)

_OUTPUTS = {
    "json": (bool, "Print JSON in place of the tables."),
    "html": (str, "Write the report as one offline page."),
    "xlsx": (str, "Write every table to a workbook."),
}


def parse_flags(command: Command, arguments: list[str]) -> dict[str, Any] | None:
    """The flags given, as text, or None once the command's help has been printed."""
    model = command.options_model()
    files = " ".join(name.upper() for name in model.positional)
    app = App(
        name=f"fundkeel {command.name}",
        usage=" ".join(f"Usage: fundkeel {command.name} {files} [OPTIONS]".split()),
        help=f"{command.summary}\n\nExample: {command.usage}",
        help_format="plaintext",
        default_command=_collector(model),
        version_flags=(),
        print_error=False,
        exit_on_error=False,
        result_action="return_value",
    )
    app["--help"].show = False
    try:
        given = app(arguments)
    except CycloptsError as error:
        raise InputError(f"{error} See `fundkeel {command.name} --help`.") from None
    return given if isinstance(given, dict) else None


def _collector(model: type[Options]) -> Callable[..., dict[str, Any]]:
    """A function with the model's flags, which returns those that were given."""
    signature = Signature([*_arguments(model), *_flags(model)])

    def collect(*arguments: Any, **flags: Any) -> dict[str, Any]:
        given = signature.bind(*arguments, **flags).arguments
        return {name: value for name, value in given.items() if value is not None and value != ()}

    collect.__signature__ = signature  # type: ignore[attr-defined]
    collect.__annotations__ = {name: argument.annotation for name, argument in signature.parameters.items()}
    return collect


def spelling(model: type[Options]) -> Callable[[str], str]:
    """How a field is written on this command's line."""
    return lambda field: field.upper() if field in model.positional else as_flag(field)


def _arguments(model: type[Options]) -> Iterator[Argument]:
    for name in model.positional:
        field = model.model_fields[name]
        parameter = Parameter(help=_help(field), group=_FILES, show_default=False)
        if _takes_several(field.annotation):
            yield Argument(name, Argument.VAR_POSITIONAL, annotation=Annotated[str, parameter])
        else:
            yield Argument(
                name, Argument.POSITIONAL_ONLY, default=None, annotation=Annotated[str | None, parameter]
            )


def _flags(model: type[Options]) -> Iterator[Argument]:
    for name, field in model.model_fields.items():
        if name in model.positional:
            continue
        is_switch = model.holds(name, bool)
        kind: Any = bool if is_switch else list[str] if name == "read" else str
        group = _READING if name in ReadsFiles.model_fields else _OPTIONS
        group = _RUNNING if name in ParallelOptions.model_fields else group
        yield _flag(name, kind, _help(field), group, negative=is_switch and field.default is not False)
    for name, (kind, description) in _OUTPUTS.items():
        yield _flag(name, kind, description, _OUTPUT, negative=False)


def _flag(name: str, kind: Any, description: str, group: Group, *, negative: bool) -> Argument:
    parameter = Parameter(
        name=as_flag(name),
        help=description,
        group=group,
        negative=as_flag(f"no_{name}") if negative else (),
        show_default=False,
        metavar="",
        allow_leading_hyphen=kind is not bool and group is _OPTIONS,
        json_list=False,
    )
    return Argument(name, Argument.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, parameter])


def _help(field: FieldInfo) -> str:
    description = field.description or ""
    choices = [str(choice) for choice in _choices(field.annotation)]
    if not all(choice in description for choice in choices):
        description += f" [{' | '.join(choices)}]"
    default = field.default
    if field.is_required():
        return f"{description} [required]"
    if field.default_factory or default is None or isinstance(default, bool) or default == ():
        return description
    return f"{description} [default: {_as_typed(default)}]"


def _as_typed(value: Any) -> str:
    if isinstance(value, dict):
        return ",".join(f"{name}={_as_typed(item)}" for name, item in value.items())
    if isinstance(value, tuple):
        return ",".join(map(_as_typed, value))
    return f"{value:g}" if isinstance(value, float) else str(value)


def _choices(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _takes_several(annotation: Any) -> bool:
    return get_origin(annotation) is tuple or any(map(_takes_several, get_args(annotation)))
