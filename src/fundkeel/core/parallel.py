"""One ordered map for independent tasks: in this process, on local cores, or on a Dask cluster."""

import os
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sized
from contextlib import AbstractContextManager, closing
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice
from typing import Any, Protocol, TypeVar

from fundkeel.core import activity, checks

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# Starting the worker processes takes about three seconds, so shorter jobs stay in this one.
_SECONDS_WORTH_SHARING = 8.0

# Answers come in order, so the others need this much to go on with while one task is slow.
_AHEAD_PER_WORKER = 16

_INSIDE_TASK: ContextVar[bool] = ContextVar("inside_task", default=False)


@dataclass(frozen=True)
class Workers:
    """Where independent tasks run. The answers are the same wherever that is.

    By default a job that proves long is shared among the local cores. `count` fixes the number of local
    processes, and 1 keeps the work in this one. `scheduler` is the address of a Dask scheduler.

    >>> list(Workers(count=1).map(abs, [-1, 2]))
    [1, 2]
    """

    count: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.count is not None:
            checks.whole("The number of workers", self.count, at_most=1024)

    def map(
        self,
        function: Callable[[Item], Answer],
        items: Iterable[Item],
        *,
        label: str = "Working",
        total: int | None = None,
    ) -> Iterator[Answer]:
        """Yield `function(item)` for each item, in order.

        Both must pickle, and an item carries its data and its seed, never a path. Items are drawn only a
        few ahead of the answers, so a generator (give its `total`) runs in bounded memory. A map inside
        a task runs in that task's process.
        """
        if _INSIDE_TASK.get():
            return map(function, items)
        if total is None:
            items = items if isinstance(items, Sized) else list(items)
            total = len(items)
        answers = self._answers(partial(_run_task, function), iter(items), total)
        return activity.observer().track(answers, label, total)

    def _answers(self, task: Callable[[Item], Answer], items: Iterator[Item], total: int) -> Iterator[Answer]:
        if self.scheduler is not None:
            from fundkeel.core.cluster import ClusterPool

            yield from _in_order(ClusterPool(self.scheduler), task, items)
            return
        cores = min(self.count or _cores(), total) if total > 1 else 1
        if self.count is None or cores <= 1:
            done = yield from _while_short(task, items, total, may_share=cores > 1)
            total -= done
        if total > 0 and cores > 1:
            from fundkeel.core.local_pool import LocalPool

            yield from _in_order(LocalPool(min(cores, total)), task, items)


class _Pool(Protocol):
    size: int

    def submit(self, task: Callable[[Any], Any], item: Any) -> Any: ...
    def wait(self, future: Any) -> Any: ...
    def close(self) -> None: ...


def _in_order(pool: _Pool, task: Callable[[Item], Answer], items: Iterator[Item]) -> Iterator[Answer]:
    with closing(pool):
        pending = deque(pool.submit(task, item) for item in islice(items, _AHEAD_PER_WORKER * pool.size))
        while pending:
            answer = pool.wait(pending.popleft())
            pending.extend(pool.submit(task, item) for item in islice(items, 1))
            yield answer


def _while_short(
    task: Callable[[Item], Answer], items: Iterator[Item], total: int, *, may_share: bool
) -> Generator[Answer, None, int]:
    """Run tasks here until the rest is worth sharing, and return how many were done."""
    seconds = 0.0
    for done, item in enumerate(items, start=1):
        started = time.perf_counter()
        answer = task(item)
        # The first task also loads or compiles kernels, so its time says nothing about the others.
        seconds += time.perf_counter() - started if done > 1 else 0.0
        yield answer
        left = total - done
        if may_share and done > 1 and left > 1 and seconds / (done - 1) * left > _SECONDS_WORTH_SHARING:
            return done
    return total


def _run_task(function: Callable[[Item], Answer], item: Item) -> Answer:
    token = _INSIDE_TASK.set(True)
    try:
        with _one_blas_thread():
            return function(item)
    finally:
        _INSIDE_TASK.reset(token)


def _one_blas_thread() -> AbstractContextManager[Any]:
    """Avoids oversubscription, and keeps sums in one order so that answers agree to the last bit."""
    limit: AbstractContextManager[Any] = _thread_pools().limit(limits=1)
    return limit


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the controller finds it)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _cores() -> int:
    if (os.cpu_count() or 1) == 1:
        return 1
    from joblib import cpu_count

    return int(cpu_count())
