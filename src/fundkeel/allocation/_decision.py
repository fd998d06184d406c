"""The portfolio for one date, given how far the market counts as turbulent."""

from dataclasses import replace

from fundkeel.allocation._literal import LiteralProblem
from fundkeel.allocation._position import Position
from fundkeel.allocation._problem import Problem, Setting
from fundkeel.core.arrays import Floats
from fundkeel.core.notices import info, merged

AnyProblem = Problem | LiteralProblem


def problem_of(
    setting: Setting, returns: Floats, holdings: Floats | None = None, probabilities: Floats | None = None
) -> AnyProblem:
    if setting.strategy.method == "thesis-literal":
        return LiteralProblem(setting.strategy, returns)
    return Problem(setting, returns, holdings, probabilities)


def decide(problem: AnyProblem, share: float) -> Position:
    """`share` of the money follows the turbulent rule, and the rest the calm one."""
    if share == 0:
        return problem.calm
    turbulent = problem.turbulent
    if share == 1 or turbulent is problem.calm:
        return turbulent
    mixed = problem.position(share * turbulent.weights + (1 - share) * problem.calm.weights)
    blended = info(
        "regimes_blended",
        f"{share:.1%} of the portfolio follows the turbulent rule. A cap, and any limit on risk shares, "
        "holds for that part and not for the blend.",
    )
    about_cap = (notice for notice in turbulent.notices if notice.code == "cap_infeasible")
    return replace(mixed, status=turbulent.status, notices=merged((blended,), about_cap, mixed.notices))
