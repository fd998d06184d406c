"""Following the maxima of a likelihood as its window moves."""

import math

from fundkeel.core.arrays import Floats
from fundkeel.volatility import _layout as at
from fundkeel.volatility._estimation import best_of, require_forecast
from fundkeel.volatility._model import Model
from fundkeel.volatility._parameters import reported, slots
from fundkeel.volatility._problem import Problem, Summit, units_of
from fundkeel.volatility._search import Search, search

# A step that promises less than this moves no parameter by a hundredth of its standard error.
_TOLERANCE = 1e-4
# New maxima rise as the window turns over, so the whole search is run again after this share of it.
_SHARE_BETWEEN_SEARCHES = 0.1
_SUDDEN_FALL = 50.0  # in log-likelihood; it also calls for a search
_EGARCH_REACH = 1e4  # a variance this many times above or below the window's is running away
_MOST_MAXIMA = 3


class Tracker:
    """A refit climbs from each rival maximum of the last one, with the curvature that it had there."""

    def __init__(self, model: Model, window: int) -> None:
        self._model, self._window = model, window
        self._summits: list[Summit] = []
        self._tomorrows: dict[Summit, tuple[float, float]] = {}
        self._next_search = 0
        self._problem: Problem

    def refit(self, values: Floats, day: int) -> tuple[Floats, bool]:
        """The parameters for the window before `day`, and whether they converged."""
        window = values[day - self._window : day]
        self._tomorrows.clear()
        if day < self._next_search:
            self._problem.load(window)
            self._follow()
        if day >= self._next_search or not self._summits:
            self._search(window)
            self._next_search = day + math.ceil(_SHARE_BETWEEN_SEARCHES * self._window)
        best = best_of(self._problem, self._summits)
        return reported(self._model, best.theta, self._problem.units), best.converged

    def forecast(self, values: Floats, day: int, found: Floats) -> int:
        """Fill a row of mean, variance and log-likelihood for each day from that of the last refit.

        Return how many were filled, which is fewer if the variance collapses or explodes on a later window.
        """
        problem, best = self._problem, self._summits[0]
        tomorrow = self._tomorrows.get(best)
        if tomorrow is None or not 0 < tomorrow[1] < math.inf:
            problem.filter(best.theta)
            require_forecast(problem)
            tomorrow = problem.tomorrow()
        found[0] = *tomorrow, problem.in_units(best.loglik)
        reach = _EGARCH_REACH if problem.spec[at.RECURSION] == at.EXPONENTIAL else 1e100
        for row in range(1, len(found)):
            problem.load(values[day + row - self._window : day + row])
            loglik = problem.likelihood(best.theta)[0]
            if loglik == -math.inf or not 1 / reach < problem.work[at.VARIANCE, -1] < reach:
                self._next_search = 0
                return row
            found[row] = *problem.tomorrow(), problem.in_units(loglik)
        return len(found)

    def _follow(self) -> None:
        found = Search(self._problem)
        for summit in self._summits:
            bounds = None if summit.bounds is self._problem.parameters.bounds else summit.bounds
            reached = self._problem.climb(
                summit.theta,
                tolerance=_TOLERANCE,
                known=found.known(),
                bounds=bounds,
                curvature=summit.curvature,
            )
            found.add(reached)
            if reached.converged:  # the next climb overwrites its paths
                self._problem.filter(reached.theta)
                self._tomorrows[reached] = self._problem.tomorrow()
        rivals = found.rivals()
        last = self._summits[0]
        lost = (
            not rivals
            or rivals[0].converged < last.converged
            or rivals[0].loglik < last.loglik - _SUDDEN_FALL
        )
        self._summits = [] if lost else rivals

    def _search(self, window: Floats) -> None:
        model, units = self._model, units_of(window, self._model)
        carried = [
            slots(model, reported(model, summit.theta, self._problem.units), units)
            for summit in self._summits
        ]
        self._problem = Problem(model, window, units)
        self._summits = search(self._problem, carried)[:_MOST_MAXIMA]
