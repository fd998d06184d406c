"""Worker processes on this machine, which stop at once and in silence when asked."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from multiprocessing import resource_tracker
from typing import Any

from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

from fundkeel.core.errors import SolverError
from fundkeel.core.process import collect_garbage_rarely

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass
class _Ticket:
    task: Callable[[Any], Any]
    item: Any
    future: Future[Any] | None = None


class LocalPool:
    """loky prints a traceback if it is stopped with a backlog, so it gets no more than its pipe holds."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._backlog: deque[_Ticket] = deque()
        self._sent: list[Future[Any]] = []
        self._executor: Any = None
        self._earlier_threads = set(threading.enumerate())

    def submit(self, task: Callable[[Any], Any], item: Any) -> _Ticket:
        self._backlog.append(ticket := _Ticket(task, item))
        self._send()
        return ticket

    def wait(self, ticket: _Ticket) -> Any:
        while ticket.future is None or not ticket.future.done():
            wait(self._sent, return_when=FIRST_COMPLETED)
            self._send()
        try:
            return ticket.future.result()
        except BrokenProcessPool as error:
            raise _worker_died() from error

    def close(self) -> None:
        if self._executor is None:
            return
        with _interrupts_held():
            while not all(future.running() or future.done() for future in self._sent):
                time.sleep(0.001)
            self._executor.shutdown(wait=True, kill_workers=True)
            # loky's feeder frees a semaphore as it ends, and one cut off by the exit is reported as a leak.
            for thread in set(threading.enumerate()) - self._earlier_threads:
                if thread.name == "QueueFeederThread":
                    thread.join(timeout=0.5)

    def _send(self) -> None:
        if self._executor is None:
            self._start()
        self._sent = [future for future in self._sent if not future.done()]
        with _interrupts_held():
            while self._backlog and len(self._sent) < 2 * self.size:
                ticket = self._backlog.popleft()
                try:
                    ticket.future = future = self._executor.submit(ticket.task, ticket.item)
                except BrokenProcessPool as error:
                    raise _worker_died() from error
                self._sent.append(future)

    def _start(self) -> None:
        with _interrupts_held():
            self._executor = ProcessPoolExecutor(self.size, initializer=_start_worker, env=_ONE_THREAD)
            if os.name == "posix":  # starting it later would lift the mask that the workers are to inherit
                resource_tracker.ensure_running()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Put off Ctrl-C until the block ends. A process started in it is deaf to it from the first."""
    heard: list[int] = []
    try:
        with ExitStack() as undo:
            if threading.current_thread() is threading.main_thread() and callable(
                signal.getsignal(signal.SIGINT)
            ):
                handler = signal.signal(signal.SIGINT, lambda number, _: heard.append(number))
                undo.callback(signal.signal, signal.SIGINT, handler)
            if os.name == "posix":
                mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
                undo.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
            yield
    finally:
        if heard:
            signal.raise_signal(signal.SIGINT)


def _worker_died() -> SolverError:
    return SolverError("A worker process died, most often for lack of memory. Run again with fewer workers.")


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops its workers
    collect_garbage_rarely()
