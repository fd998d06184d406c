"""Breaches as a right model would have them, for Monte Carlo p-values."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fundkeel.core.arrays import Bools, Ints
from fundkeel.core.errors import InputError

PATHS = 1999

_MOST_BREACHES = 5e7


@dataclass(frozen=True)
class Histories:
    """Breaches kept sparsely: history `i` has them on `days[starts[i]:starts[i + 1]]`, in order."""

    days: Ints
    starts: Ints
    length: int

    @property
    def owners(self) -> Ints:
        """The history that each breach belongs to."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))


def observed(breaches: Bools) -> Histories:
    days = np.flatnonzero(breaches).astype(np.int64)
    return Histories(days, np.array([0, len(days)], dtype=np.int64), len(breaches))


@lru_cache(maxsize=8)
def simulated(length: int, tail: float, paths: int, seed: int) -> Histories:
    """One long Bernoulli sequence, drawn by its geometric gaps and cut into `paths` histories."""
    total = length * paths
    if total * tail > _MOST_BREACHES:
        raise InputError(f"{paths:,} paths of {length:,} days are too many to simulate. Give fewer paths.")
    generator = np.random.default_rng(seed)
    batches, reached = [], -1
    while reached < total:
        gaps = np.minimum(generator.geometric(tail, int(total * tail) // 8 + 16), total + 1)
        batches.append(reached + np.cumsum(gaps))
        reached = int(batches[-1][-1])
    positions = np.concatenate(batches)
    positions = positions[positions < total]
    starts = np.searchsorted(positions, np.arange(paths + 1) * length).astype(np.int64)
    return Histories(positions % length, starts, length)
