"""Fitting a model by maximum likelihood, and evaluating one at given parameters."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError, SolverError
from fundkeel.core.notices import Notice
from fundkeel.volatility import _doubts
from fundkeel.volatility import _layout as at
from fundkeel.volatility._conditional import Days
from fundkeel.volatility._fit import Fit
from fundkeel.volatility._inference import Binding, binding_constraints
from fundkeel.volatility._model import describe
from fundkeel.volatility._parameters import checked_values, reported, slots
from fundkeel.volatility._problem import MIN_OBSERVATIONS, Problem, Summit, checked_series, units_of
from fundkeel.volatility._search import TOLERANCE, search


def fit(
    returns: Any,
    *,
    mean: str = "constant",
    variance: str = "garch",
    dist: str = "skewt",
    presample: float | str = "mean",
    truncation: int | None = None,
    positivity: str = "weights",
    initial: Mapping[str, float] | pd.Series | None = None,
) -> Fit:
    """Maximise the sum of ln f(e_t / sqrt(h_t)) - ln(h_t) / 2 over a series of returns, at any scale.

    - `mean`: "zero", "constant", "arma(p,q)" or "arfima(p,d,q)". Bare, they are (1,1) and (1,d,0).
    - `variance`: "riskmetrics", "garch(p,q)", "aparch(p,q)", "egarch(p,q)", "figarch(p,d,q)",
      "fiaparch(p,d,q)" or "hygarch(p,d,q)", where p counts the beta lags. Bare, each has one lag of both
      kinds, but for HYGARCH(1,d,0).
    - `dist`: "normal", "t" or "skewt".
    - `presample`: the variance before the first day, or "mean" for the mean over the sample.
    - `truncation`: the lags that a long-memory variance keeps, 1,000 unless given.
    - `positivity`: "weights" keeps a long-memory variance positive whatever happens. "path", the reading
      of Xu, Song and Guo (2011), asks that only in the sample, and lets d reach 2.
    - `initial`: parameters to climb from, in place of the search from several starts.

    >>> from fundkeel import volatility
    >>> truth = {"mu": 0.0, "omega": 0.05, "phi": 0.2, "d": 0.4, "beta": 0.5, "nu": 6}
    >>> returns = volatility.simulate(truth, rows=3000, variance="figarch", dist="t")
    >>> result = volatility.fit(returns, variance="figarch", dist="t")
    >>> result.converged, list(result.params.index)
    (True, ['mu', 'omega', 'phi', 'd', 'beta', 'nu'])
    """
    model = describe(mean, variance, dist, presample, truncation, positivity)
    values, labels = checked_series(returns, at_least=MIN_OBSERVATIONS)
    problem = Problem(model, values, units_of(values, model))
    if initial is None:
        return estimated(problem, best_of(problem, search(problem)), labels)
    start = slots(model, checked_values("initial", initial, model), problem.units)
    summit = problem.climb(start, tolerance=TOLERANCE)
    if summit.loglik == -math.inf:
        raise InputError(
            "initial gives a variance that is not positive and finite. Give other values, or none."
        )
    return estimated(problem, summit, labels)


def evaluate(
    returns: Any,
    params: Mapping[str, float] | pd.Series,
    *,
    mean: str = "constant",
    variance: str = "garch",
    dist: str = "skewt",
    presample: float | str = "mean",
    truncation: int | None = None,
    positivity: str = "weights",
) -> Fit:
    """The model at given parameters, which are in the units of `returns`. The options are those of `fit`.

    >>> from fundkeel import volatility
    >>> params = {"omega": 0.1, "alpha": 0.1, "beta": 0.8}
    >>> result = volatility.evaluate([1.0, -2.0], params, mean="zero", dist="normal", presample=1.0)
    >>> print(f"{result.next_volatility**2:.2f}")
    1.30
    """
    model = describe(mean, variance, dist, presample, truncation, positivity)
    values, labels = checked_series(returns, at_least=2)
    given = checked_values("params", params, model)
    problem = Problem(model, values, units_of(values, model))
    theta = slots(model, given, problem.units)
    problem.require_positive_weights(theta)
    loglik = problem.likelihood(theta)[0]
    if (failed := _first_failure(problem)) is not None or loglik == -math.inf:
        day = "the day after the last" if failed == len(values) else "some day"
        if failed is not None and failed < len(values):
            day = f"position {failed}" if labels is None else checks.label(labels[failed])
        raise InputError(
            f"params give a variance that is not positive and finite at {day}. "
            "Check that they are in the units of the returns."
        )
    return _result(
        problem, theta, loglik, labels, given, Binding((), ()), [], converged=True, estimated=False
    )


def best_of(problem: Problem, summits: list[Summit]) -> Summit:
    if not summits:
        raise SolverError(
            f"{problem.model.name} has no finite likelihood at any start. Look for outliers and stale prices."
        )
    return summits[0]


def require_forecast(problem: Problem) -> None:
    if not 0 < problem.work[at.VARIANCE, -1] < math.inf:
        raise SolverError(
            f"{problem.model.name} forecasts a variance that is not positive and finite. "
            + ("Use positivity='weights'." if problem.model.positivity == "path" else "Try another model.")
        )


def estimated(problem: Problem, summit: Summit, labels: pd.Index | None) -> Fit:
    """The result of a search."""
    problem.filter(summit.theta)
    require_forecast(problem)
    binding = binding_constraints(problem, summit.theta, summit.bounds)
    notices = [
        *_doubts.about_estimate(problem, summit, binding.names),
        *_doubts.about_data(problem.values, problem.n),
    ]
    values = reported(problem.model, summit.theta, problem.units)
    return _result(
        problem,
        summit.theta,
        summit.loglik,
        labels,
        values,
        binding,
        notices,
        converged=summit.converged,
        estimated=True,
    )


def _first_failure(problem: Problem) -> int | None:
    variances = problem.work[at.VARIANCE]
    failed = np.flatnonzero(~((variances > 0) & (variances < math.inf)))
    return int(failed[0]) if len(failed) else None


def _result(
    problem: Problem,
    theta: Floats,
    loglik: float,
    labels: pd.Index | None,
    values: Floats,
    binding: Binding,
    notices: list[Notice],
    *,
    converged: bool,
    estimated: bool,
) -> Fit:
    work, scale, has_weights = problem.work, problem.units.scale, problem.model.truncation is not None
    next_mean, next_variance = problem.tomorrow()
    means = problem.values - scale * work[at.RESIDUAL, :-1]
    return Fit(
        notices=(*notices, *(_doubts.about_weights(problem, theta) if has_weights else ())),
        model=problem.model,
        loglik=problem.in_units(loglik),
        n=problem.n,
        converged=converged,
        estimated=estimated,
        next_mean=next_mean,
        next_volatility=math.sqrt(next_variance),
        _days=Days(labels, problem.values, means, scale**2 * work[at.VARIANCE, :-1]),
        _values=values,
        _theta=theta,
        _units=problem.units,
        _binding=binding,
        _weights=problem.limits[0, 1:].copy() if has_weights else None,
    )
