"""What a cap on CVaR did to a portfolio, and what is held when nothing meets it."""

from collections.abc import Callable
from dataclasses import replace

from fundkeel.allocation._position import Position
from fundkeel.allocation._strategy import Strategy
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InfeasibleError
from fundkeel.core.notices import info, warning


def binding(capped: Position, free: Position, cap: float) -> Position:
    message = f"The cap of {cap:.2%} binds: without it CVaR would be {free.cvar:.2%}."
    return replace(capped, status="cap_binding", notices=(info("cap_binding", message), *capped.notices))


def infeasible(least: Position, strategy: Strategy, measured: Callable[[Floats], Position]) -> Position:
    """`least` is the portfolio of minimum CVaR, and `measured` gives the position of any weights."""
    assert strategy.cap is not None
    assert least.cvar is not None
    problem = f"The cap of {strategy.cap:.2%} cannot be met: the least CVaR found is {least.cvar:.2%}."
    if strategy.if_infeasible == "error":
        raise InfeasibleError(f"{problem} Raise the cap, or let if_infeasible hold 'min-cvar' or 'cash'.")
    held, outcome = least, "That portfolio is held instead."
    if strategy.if_infeasible == "cash":
        invested = strategy.cap / least.cvar * (1 - 1e-12)
        held = measured(least.weights * invested)
        outcome = f"That portfolio is scaled down to the cap, leaving {1 - invested:.1%} in cash."
        if not strategy.mandate.is_free:
            outcome += " The mandate was applied before the scaling."
    notices = (warning("cap_infeasible", f"{problem} {outcome}"), *held.notices)
    return replace(held, status="cap_infeasible", notices=notices)
