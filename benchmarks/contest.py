"""What a benchmark module declares: it lists its rows in `CONTESTS`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

Runner = Callable[[], Any]
Scorer = Callable[[Any], float]


@dataclass(frozen=True)
class Entry:
    """Both sides, ready to run on one input.

    Outside the timing, `score` turns an answer into the likelihood or objective that it reached. The peer's
    answer goes to `peer_score`, if it has another form.
    """

    size: str
    ours: Runner
    peer: Runner
    score: Scorer = float
    peer_score: Scorer | None = None


@dataclass(frozen=True)
class Contest:
    """`prepare(scale)` builds the input, untimed, at scale 1 and at scale 10.

    `floor` is the least acceptable ratio of the peer's time to ours at scale 1. A row without one is for
    information, and runs at scale 1 only. A score that is worse than the peer's by more than the relative
    `tolerance` voids the row. A peer is stopped after `patience` seconds, for a lower bound on the ratio.
    """

    task: str
    peer: str
    floor: float | None
    prepare: Callable[[int], Entry]
    better: Literal["higher", "lower", "equal"]
    tolerance: float = 1e-6
    patience: float = 60
