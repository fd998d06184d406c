"""The genetic algorithm of Huang and Yang (2008), through pymoo. It uses no gradient."""

from dataclasses import replace
from typing import Any

import numpy as np

from fundkeel.core.arrays import Floats
from fundkeel.core.errors import import_extra
from fundkeel.retirement._losses import loss_of
from fundkeel.retirement._objectives import HighestReturn, LowestContribution, Objective, risk_of
from fundkeel.retirement._search import Found, Problem, unreachable, within_highest_rate
from fundkeel.retirement._tail import Risk

_POPULATION = 100
_MOST_GENERATIONS = 2000
_PATIENCE = 40  # generations in which the best must improve by the tolerance
_TOLERANCE = 1e-6
_ALONG_LINE = 0.2


def require_pymoo() -> None:
    import_extra("pymoo", extra="genetic", purpose="The genetic solver")


def evolve(problem: Problem, objective: Objective, seed: int) -> Found:
    """The best decision of a population that is bred until it stops improving."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.config import Config
    from pymoo.core.evaluator import Evaluator
    from pymoo.core.problem import Problem as Landscape
    from pymoo.core.termination import NoTermination
    from pymoo.problems.static import StaticProblem

    Config.warnings["not_compiled"] = False  # pymoo would print it
    space = problem.space
    landscape = Landscape(n_var=len(space.lower), n_obj=1, n_ieq_constr=1, xl=0.0, xu=1.0)
    algorithm = GA(pop_size=_POPULATION, crossover=_crossover(), eliminate_duplicates=False)
    algorithm.setup(landscape, termination=NoTermination(), seed=seed % 2**32)
    best: tuple[float, float, Floats] = (np.inf, np.inf, space.centre(0.1))
    history: list[tuple[float, float]] = []
    while len(history) < _MOST_GENERATIONS and not _stalled(history):
        population = algorithm.ask()
        genes = population.get("X")
        genes[:, -1] = space.min_rate + genes[:, -1] * (space.max_rate - space.min_rate)
        judged = [_judge(problem, objective, decision) for decision in space.nearest(genes)]
        breaches, values = (np.array([[row[column]] for row in judged]) for column in (0, 1))
        Evaluator().eval(StaticProblem(landscape, F=values, G=breaches), population)
        algorithm.tell(infills=population)
        best = min(best, *judged, key=lambda row: row[:2])
        history.append(best[:2])
    breach, _, decision = best
    if isinstance(objective, HighestReturn) and breach > 0:
        raise unreachable(objective, objective.risk_limit - objective.margin + breach)
    if isinstance(objective, LowestContribution):
        chance = objective.success + objective.margin
        decision = np.append(decision[:-1], problem.needed_rate(decision, chance))
        return within_highest_rate(decision, space, chance), _stalled(history)
    return decision, _stalled(history) and breach == 0


def _crossover() -> Any:
    """Most couples breed gene by gene, and some along the line through them.

    Only the second kind can follow a valley or a binding limit that runs across the genes.
    """
    from pymoo.operators.crossover.sbx import SBX

    class Mixed(SBX):  # type: ignore[misc]
        def _do(self, problem: Any, parents: Floats, *args: Any, random_state: Any, **kwargs: Any) -> Any:
            children = super()._do(problem, parents, *args, random_state=random_state, **kwargs)
            couples = parents.shape[1]
            along = parents + random_state.uniform(-2, 0.5, (2, couples, 1)) * (parents[::-1] - parents)
            return np.where(random_state.random((couples, 1)) < _ALONG_LINE, np.clip(along, 0, 1), children)

    return Mixed()


def _stalled(history: list[tuple[float, float]]) -> bool:
    if len(history) <= _PATIENCE:
        return False
    return bool(np.allclose(history[-1], history[-1 - _PATIENCE], rtol=_TOLERANCE, atol=0))


def _judge(problem: Problem, objective: Any, decision: Floats) -> tuple[float, float, Floats]:
    """How far a decision breaks its constraint, its value to minimise, and it with its best rate."""
    projector, space = problem.projector, problem.space
    if isinstance(objective, HighestReturn):
        breach = risk_of(objective).exact(problem.losses(decision)) - objective.risk_limit + objective.margin
        gain, _ = projector.mean_return(decision, realised=objective.return_measure == "realised")
        return max(breach, 0.0), -gain, decision
    if isinstance(objective, LowestContribution):
        # The gradient search's smoothed quantile: the exact one has dips that are luck of the paths.
        risk = Risk("var", objective.success + objective.margin, "unconditional")
        if not projector.proportional:
            return max(risk.smooth(problem.losses(decision))[0], 0.0), decision[-1], decision
        cover = 1 - risk.smooth(problem.losses(np.append(decision[:-1], 1.0)))[0]
        return 0.0, 1 / max(cover, 1e-100), decision
    loss, unbiased = loss_of(objective, problem.target), getattr(objective, "unbiased", False)
    linear_in_rate = projector.is_plain or projector.proportional or not projector.account.rebalanced
    if space.rate_is_free and linear_in_rate:
        saved = 0.0 if projector.proportional else projector.grow(np.append(decision[:-1], 0.0)).final
        unit = projector.grow(np.append(decision[:-1], 1.0)).final - saved
        left = replace(loss, aim=loss.aim - saved)
        rate = left.aim.sum() / max(unit.sum(), 1e-100) if unbiased else left.best_scale(unit)
        decision = np.append(decision[:-1], np.clip(rate, space.min_rate, space.max_rate))
        funds = saved + decision[-1] * unit
    else:
        funds = projector.grow(decision).final
    breach = max(abs(funds.sum() / loss.aim.sum() - 1) - 1e-3, 0.0) if unbiased else 0.0
    return breach, loss.value(funds, decision[-1]), decision
