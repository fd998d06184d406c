"""A portfolio as the solvers hand it on, before it gets its labels."""

from dataclasses import dataclass

from fundkeel.core.arrays import Floats
from fundkeel.core.notices import Notice
from fundkeel.risk import TailCheck


@dataclass(frozen=True, kw_only=True, eq=False)
class Position:
    """`risk` and `contributions` are of the strategy's measure. `cvar` is None if nothing needed it."""

    weights: Floats
    contributions: Floats
    risk: float
    cvar: float | None
    tail: TailCheck | None = None
    status: str = "optimal"
    notices: tuple[Notice, ...] = ()
