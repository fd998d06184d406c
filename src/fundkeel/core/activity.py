"""How long work makes itself known. The library stays silent; the command line listens."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")


class Observer:
    """Hears nothing. The command line subclasses it to draw progress."""

    def compiling(self) -> None:
        """A kernel is about to be compiled, because no cached copy exists."""

    def track(self, items: Iterable[Item], label: str, total: int) -> Iterator[Item]:
        """Yield `items`, noting each as a step done."""
        yield from items


_OBSERVER: ContextVar[Observer | None] = ContextVar("observer", default=None)


def observer() -> Observer:
    return _OBSERVER.get() or Observer()


@contextmanager
def observed_by(listener: Observer) -> Iterator[None]:
    token = _OBSERVER.set(listener)
    try:
        yield
    finally:
        _OBSERVER.reset(token)
