"""The tail of a set of scenarios."""

import math

import numpy as np

from fundkeel.core.arrays import Bools, Floats

# 5% of 1,000 rows is 50.00000000000004, and two sums of the same terms may differ in the last bit.
_MASS_ROUNDING = 1e-10
_TIE = 1e-12


def tail_weights(losses: Floats, confidence: float, probabilities: Floats | None = None) -> Floats:
    """Weights that sum to 1 and give CVaR as `weights @ losses`.

    Scenarios beyond VaR keep their probability. Those at VaR share what is left of the tail's mass in
    proportion to theirs, so the order of the rows does not matter.
    """
    tail = 1.0 - confidence
    beyond, at_var = _split(losses, tail, probabilities)
    chances = 1.0 / len(losses) if probabilities is None else probabilities
    weights: Floats = np.where(beyond, chances / tail, 0.0)
    weights[at_var] = max(1.0 - weights.sum(), 0.0) * _shares(at_var, probabilities)
    return weights


def var_weights(losses: Floats, confidence: float, probabilities: Floats | None = None) -> Floats:
    """Weights on the scenarios at VaR, which give it as `weights @ losses`."""
    _, at_var = _split(losses, 1.0 - confidence, probabilities)
    weights = np.zeros(len(losses))
    weights[at_var] = _shares(at_var, probabilities)
    return weights


def _shares(chosen: Bools, probabilities: Floats | None) -> Floats | float:
    if probabilities is None:
        return 1.0 / int(np.count_nonzero(chosen))
    shares: Floats = probabilities[chosen] / probabilities[chosen].sum()
    return shares


def _split(losses: Floats, tail: float, probabilities: Floats | None) -> tuple[Bools, Bools]:
    """Which scenarios are worse than VaR, and which equal it."""
    reach = tail * (1.0 - _MASS_ROUNDING)
    if probabilities is None:
        place = len(losses) - math.ceil(reach * len(losses))
        var = np.partition(losses, place)[place]
    else:
        worst_first = np.argsort(-losses)
        var = losses[worst_first[np.searchsorted(np.cumsum(probabilities[worst_first]), reach)]]
    excess = losses - var
    tie = _TIE * np.abs(losses).max()
    return excess > tie, np.abs(excess) <= tie
