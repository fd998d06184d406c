"""The search for the highest maximum of a likelihood that often has several."""

from collections.abc import Iterable, Sequence

import numpy as np

from fundkeel.core.arrays import Floats
from fundkeel.core.compilation import kernel
from fundkeel.volatility import _layout as at
from fundkeel.volatility._elementary import log
from fundkeel.volatility._model import Term
from fundkeel.volatility._optimiser import ABANDONED, INFEASIBLE, RIVAL_MARGIN
from fundkeel.volatility._problem import Problem, Summit
from fundkeel.volatility._starts import mean_starts, plain_start, power_starts, restrictions, variance_starts

TOLERANCE = 1e-9

# On some 800 windows of real returns, the later starts almost never added to these.
_STARTS_IF_CLEAR = {Term("garch", 1, 1): 1, Term("egarch", 1, 1): 1, Term("figarch", 1, 1): 4}


class Search:
    """The distinct maxima found so far."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.summits: list[Summit] = []
        self._known = np.empty((0, at.SLOTS + 1))

    def climb_from(self, starts: Iterable[Floats], *, bounds: Floats | None = None) -> None:
        for start in starts:
            self.add(self.problem.climb(start, tolerance=TOLERANCE, known=self.known(), bounds=bounds))

    def known(self) -> Floats:
        """The converged maxima, as the optimiser wants them."""
        reached = [summit for summit in self.summits if summit.converged]
        if len(reached) != len(self._known):
            self._known = np.array([[*summit.theta.tolist(), summit.loglik] for summit in reached])
        return self._known

    def add(self, summit: Summit) -> None:
        if summit.status not in (ABANDONED, INFEASIBLE):
            self.summits.append(summit)

    def rivals(self) -> list[Summit]:
        """The best maximum and those near it in height, best first. A converged one outranks all others."""
        ranked = sorted(self.summits, key=lambda summit: (not summit.converged, -summit.loglik))
        kept = ranked[:1]
        for summit in ranked[1:]:
            if summit.converged and kept[0].loglik - RIVAL_MARGIN < summit.loglik < kept[-1].loglik - 1e-4:
                kept.append(summit)
        return kept


def search(problem: Problem, extra_starts: Sequence[Floats] = ()) -> list[Summit]:
    """The rival maxima, best first, or none if no start has a finite likelihood.

    The variance is searched under a constant mean, where a step is cheapest, and from the estimates of the
    models that it contains. Each maximum then starts a climb of the whole model.
    """
    if problem.spec[at.POWER]:
        problem.coarsen()
    found = _search_model(problem)
    found.climb_from(extra_starts)
    rivals = found.rivals()
    if rivals:
        rivals[0].shortfall = max(summit.loglik for summit in found.summits) - rivals[0].loglik
    if problem.spec[at.POWER]:
        problem.load(problem.values)
        for summit in reversed(rivals):
            summit.loglik = problem.likelihood(summit.theta)[0]
    return rivals


def _search_model(problem: Problem) -> Search:
    if problem.model._mean.family in ("zero", "constant"):
        return _search_variance(problem, {})
    found, simple = Search(problem), _search_variance(problem.restricted(mean="constant"), {}).rivals()
    found.climb_from(summit.theta for summit in simple)
    if found.summits:
        found.climb_from(mean_starts(problem, found.rivals()[0].theta))
        best = found.rivals()[0]
        # A mean that explains much leaves other residuals than those that the variance was searched on.
        if best.loglik > simple[0].loglik + RIVAL_MARGIN or not best.converged:
            found.climb_from(variance_starts(problem, best.theta))
        found.climb_from(power_starts(problem, found.rivals()[0].theta))
    _keep_invertible(found)
    return found


def _search_variance(problem: Problem, done: dict[Term, Search]) -> Search:
    term = problem.model._variance
    if term in done:
        return done[term]
    done[term] = found = Search(problem)
    for smaller in restrictions(term):
        nested = _search_variance(problem.restricted(variance=str(smaller)), done)
        found.climb_from(summit.theta for summit in nested.rivals())
    if problem.model.positivity == "path":
        positive = _search_variance(problem.restricted(positivity="weights"), {})
        found.climb_from(summit.theta for summit in positive.rivals())
    base = found.rivals()[0].theta if found.summits else plain_start(problem)
    first, *others = variance_starts(problem, base)
    found.climb_from([first])
    if term in _STARTS_IF_CLEAR and found.summits and _clusters_clearly(problem, found.summits[0]):
        others = others[: _STARTS_IF_CLEAR[term] - 1]
    if found.summits and others:
        reached = found.summits[0].theta
        for start in others:
            start[at.MU], start[at.INVERSE_NU :] = reached[at.MU], reached[at.INVERSE_NU :]
    found.climb_from(others)
    if found.summits:
        found.climb_from(power_starts(problem, found.rivals()[0].theta))
    _keep_invertible(found)
    return found


def _clusters_clearly(problem: Problem, summit: Summit) -> bool:
    """Rival maxima are common only where volatility clusters weakly, or where one shock dominates."""
    if not summit.converged:
        return False
    problem.filter(summit.theta)
    clustering, largest_square = _clustering(problem.work)
    return bool(clustering > 50 + largest_square**2 / 20)


@kernel(reorder=True)
def _clustering(work: Floats) -> tuple[float, float]:
    """About what a changing variance adds to the likelihood, and about the largest squared shock."""
    residual, variance = work[at.RESIDUAL], work[at.VARIANCE]
    n, logs, squares, powers = len(variance) - 1, 0.0, 0.0, 0.0
    for t in range(n):
        log_h = log(variance[t])
        logs, squares = logs + log_h, squares + log_h * log_h
        powers += (residual[t] * residual[t] / variance[t]) ** 16
    return (squares - logs * logs / n) / 4, powers ** (1 / 16)


def _keep_invertible(found: Search) -> None:
    """EGARCH with a negative gamma can amplify its own errors, and then the likelihood has no top to reach.

    If a climb rose above every maximum that way, search again with gamma and beta held at zero or above.
    """
    problem = found.problem
    highest = max(found.summits, key=lambda summit: summit.loglik, default=None)
    if problem.model._variance.family != "egarch" or highest is None or highest.converged:
        return
    bounds = problem.parameters.bounds.copy()
    bounds[0, at.GAMMA] = bounds[0, at.GAMMA + 1] = bounds[0, at.BETA] = 0.0
    found.climb_from(variance_starts(problem, plain_start(problem))[:3], bounds=bounds)
