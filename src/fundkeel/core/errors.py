"""The errors a caller can catch. Each message says what is wrong, where, and the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType


class FundkeelError(Exception):
    """The root of every error that fundkeel raises on purpose."""


class InputError(FundkeelError, ValueError):
    """A file, option or argument cannot be used as given."""


class InfeasibleError(FundkeelError):
    """The inputs are sound, but nothing meets the constraints."""


class SolverError(FundkeelError):
    """A solution may exist, but the solver did not reach it."""


def listing(names: Iterable[object], *, most: int = 8) -> str:
    """Names for a message: `a, b, c and 12 more`."""
    texts = [str(name) for name in names]
    shown = ", ".join(texts[:most])
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most:,} more"


def suggestion(name: object, known: Iterable[object]) -> str:
    """The remedy for an unknown name: the nearest known one, or else the choices."""
    choices = {str(choice).casefold(): str(choice) for choice in known}
    nearest = get_close_matches(str(name).casefold(), choices, n=1, cutoff=0.7)
    if nearest:
        return f"Did you mean '{choices[nearest[0]]}'?"
    return f"Choose from: {listing(choices.values(), most=20)}."


def import_extra(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or name the command that installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the '{extra}' extra, which is not installed. "
            f'In fundkeel\'s source folder, run: pip install ".[{extra}]"'
        ) from error
