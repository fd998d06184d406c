"""Times both sides of a contest on one input, and finds the memory that each takes."""

import ctypes
import gc
import re
import signal
import statistics
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from contest import Entry, Runner, Scorer
from numba.core import event

_ROUNDS = 9
_SECONDS_FOR_REPEATS = 8.0
_SECONDS_PER_BATCH = 0.02


class _OutOfTime(BaseException):
    """Not an Exception, which a peer might catch."""


@dataclass
class Side:
    """`outcome` is empty if the side finished, and otherwise says why it has no score."""

    runner: Runner
    scorer: Scorer
    times: list[float] = field(default_factory=list)
    score: float = float("nan")
    megabytes: float = float("nan")
    outcome: str = ""

    @property
    def seconds(self) -> float:
        return statistics.median(self.times)

    def run(self, calls: int = 1) -> None:
        started = time.perf_counter()
        for _ in range(calls):
            answer = self.runner()
        self.times.append((time.perf_counter() - started) / calls)
        self.score = self.scorer(answer)


def measure(entry: Entry, *, patience: float) -> tuple[Side, Side, float]:
    """Our side, the peer's, and the seconds that our kernels took to compile."""
    ours, peer = Side(entry.ours, entry.score), Side(entry.peer, entry.peer_score or entry.score)
    compiling = [0.0]
    with event.install_timer("numba:compile", compiling.append), _peak_memory(ours):
        ours.run()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            with _deadline(patience), _peak_memory(peer):
                peer.run()
        except _OutOfTime:
            peer.times, peer.outcome = [patience], "stopped"
        except Exception as error:  # noqa: BLE001  (a peer that fails is a finding, not a fault)
            peer.outcome = f"failed ({type(error).__name__})"

        # The first call also imports and compiles, so it counts only when it is too long to repeat.
        warm = [
            side
            for side in (ours, peer)
            if not side.outcome and side.seconds - sum(compiling) * (side is ours) < 15
        ]
        for side in warm:
            side.times.clear()
            with _peak_memory(side):
                side.run()
        for _ in range(_ROUNDS - 1):
            for side in warm:
                if sum(side.times) < _SECONDS_FOR_REPEATS:
                    side.run(max(1, int(_SECONDS_PER_BATCH / side.seconds)))
    return ours, peer, sum(compiling)


@contextmanager
def _deadline(seconds: float) -> Iterator[None]:
    def stop(*_: object) -> None:
        raise _OutOfTime

    signal.signal(signal.SIGALRM, stop)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


@contextmanager
def _peak_memory(side: Side) -> Iterator[None]:
    """The rise in resident memory, which counts what compiled code takes too. Linux only."""
    if sys.platform != "linux":
        yield
        return
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5", encoding="ascii")
    before = _kilobytes("VmRSS")
    try:
        yield
    finally:
        side.megabytes = max(_kilobytes("VmHWM") - before, 0) / 1024


def _kilobytes(name: str) -> int:
    return int(re.search(rf"{name}:\s+(\d+)", Path("/proc/self/status").read_text(encoding="utf-8"))[1])
