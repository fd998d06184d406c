"""Measures of how far a fund falls short, as a share of its target."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError

Measure = Literal["cte", "var", "variance"]
Tail = Literal["unconditional", "conditional"]

_SOFTNESS = 0.05  # the width, in shares of the target, over which a path comes to count as short
_BAND = 0.25  # VaR is steered by the mean loss within this part of the tail's size, either side of it


def worst(losses: Floats, count: float) -> tuple[Floats, float]:
    """Weights of 1 on the `count` largest losses, the last fractionally, and the loss at that edge."""
    whole = min(math.floor(count + 1e-9), len(losses) - 1)
    order = np.argpartition(losses, len(losses) - 1 - whole)[len(losses) - 1 - whole :]
    weights = np.zeros(len(losses))
    weights[order[1:]], weights[order[0]] = 1.0, max(count - whole, 0.0)
    return weights, float(losses[order[0]])


@dataclass(frozen=True)
class Risk:
    """A measure of the losses 1 - fund / target. A conditional tail is a share of the short paths only."""

    measure: Measure
    confidence: float
    tail: Tail

    def count(self, losses: Floats) -> float:
        """How many paths make the tail."""
        among = np.count_nonzero(losses > 0) if self.tail == "conditional" else len(losses)
        return (1 - self.confidence) * float(among)

    def exact(self, losses: Floats) -> float:
        if self.measure == "variance":
            return float(losses.var())
        if not (count := self.count(losses)):
            return 0.0
        weights, edge = worst(losses, count)
        return edge if self.measure == "var" else float(weights @ losses) / count

    def smooth(self, losses: Floats) -> tuple[float, Floats]:
        """A close stand-in that does not jump when a path crosses the target, and its gradient."""
        if self.measure == "variance":
            return float(losses.var()), 2 * (losses - losses.mean()) / len(losses)
        count, count_gradient = self.count(losses), np.zeros(len(losses))
        if self.tail == "conditional":
            short = 0.5 + 0.5 * np.tanh(losses / (2 * _SOFTNESS))
            count = max((1 - self.confidence) * float(short.sum()), 1e-6)
            count_gradient = (1 - self.confidence) * short * (1 - short) / _SOFTNESS
        near, far = (0.0, 1.0) if self.measure == "cte" else (1 - _BAND, 1 + _BAND)
        weights, edge = worst(losses, far * count)
        edge *= far
        if near:
            nearer, near_edge = worst(losses, near * count)
            weights, edge = weights - nearer, edge - near * near_edge
        value = float(weights @ losses) / ((far - near) * count)
        return value, (weights / (far - near) + (edge / (far - near) - value) * count_gradient) / count


def checked_risk(measure: Any, confidence: Any, tail: Any) -> Risk:
    return Risk(
        checks.choice("measure", measure, ("cte", "var", "variance")),
        checks.confidence(confidence),
        checks.choice("tail", tail, ("unconditional", "conditional")),
    )


def shortfall_risk(
    funds: Any,
    target: Any,
    *,
    measure: Measure = "cte",
    confidence: float = 0.75,
    tail: Tail = "unconditional",
) -> float:
    """The CTE, VaR or variance of the loss 1 - fund / target over paths.

    The CTE is the mean of the worst `1 - confidence` of all paths, the last counted fractionally, and is
    negative for a well-funded plan. With `tail="conditional"` (Huang and Yang, 2008) it is the worst of those
    that fall short, and 0 if none does; that ignores how likely a shortfall is.

    >>> funds = [20, 40, 55, 60, 70, 80, 90, 95, 110, 130, 160, 300]
    >>> round(shortfall_risk(funds, 100, tail="conditional"), 6)
    0.7
    """
    values, targets = checks.floats("funds", funds), checks.floats("target", target)
    if values.ndim != 1 or not len(values) or not np.isfinite(values).all():
        raise InputError("funds must be one finite amount for each path.")
    if targets.shape not in ((), values.shape) or not (np.isfinite(targets) & (targets > 0)).all():
        raise InputError("target must be a positive amount, or one for each path.")
    return checked_risk(measure, confidence, tail).exact(1 - values / targets)
