"""Forecasts of the mean, variance, VaR and ES over the next several periods."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError, SolverError
from fundkeel.core.notices import Notice, info, warning
from fundkeel.core.result import Result
from fundkeel.core.tables import table
from fundkeel.volatility import _layout as at
from fundkeel.volatility._model import Model, has_power
from fundkeel.volatility._paths import mean_response, origin_after, respond, variance_paths

if TYPE_CHECKING:
    from fundkeel.volatility._fit import Fit

_RISKS = ["var_long", "es_long", "var_short", "es_short"]
_USUAL_PATHS = 20_000
_MOST_DEFAULT_PATHS = 1_000_000
_MOST_DRAWS = 30_000_000
_DRAWS_AT_ONCE = 500_000
_LEAST_TAIL_PATHS = 10
_FEW_TAIL_PATHS = 100
_DOMINANT_SHARE = 0.25


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Forecast(Result):
    """`steps` has a row for each period ahead, in the units of the series.

    Its `mean`, `variance` and `volatility` are of that period alone. Its VaR and ES are positive losses on
    the returns summed up to that period, and `var`, `es`, `var_short` and `es_short` are their last values.
    The first period is exact. So are all means, and the variances of models in squared residuals. The rest
    is simulated on `paths` paths.

    >>> from fundkeel import volatility
    >>> params = {"omega": 0.1, "alpha": 0.1, "beta": 0.8}
    >>> model = volatility.evaluate([1.0, -2.0], params, mean="zero", dist="normal", presample=1.0)
    >>> model.forecast(3).steps["variance"].round(3).tolist()
    [1.3, 1.27, 1.243]
    """

    model: Model
    horizon: int
    confidence: float
    paths: int
    seed: int
    steps: pd.DataFrame
    var: float
    es: float
    var_short: float
    es_short: float
    measure: str = "var_and_es"

    def tables(self) -> dict[str, pd.DataFrame]:
        note = (
            "In the units of the series. Mean and volatility are of that period alone. VaR and ES are "
            f"losses on the sum of the returns up to it, at {100 * self.confidence:g}% confidence."
        )
        title = f"Forecast from {self.model.name}"
        return {"forecast": table(self.steps, title, units=dict.fromkeys(self.steps, "number"), note=note)}


def forecast(fit: "Fit", *, horizon: int, confidence: float, paths: int | None, seed: int) -> Forecast:
    horizon = checks.whole("horizon", horizon, at_most=2520)
    confidence = checks.confidence(confidence)
    seed, tail, shocks = checks.whole("seed", seed, at_least=0), 1 - confidence, fit.shocks
    if paths is None:
        paths = min(max(_USUAL_PATHS, _ample_paths(tail)), _MOST_DRAWS // horizon, _MOST_DEFAULT_PATHS)
    paths = checks.whole("paths", paths, at_least=100)
    notices = [notice for notice in fit.notices if notice.level == "warning"]
    means, variances = np.full(horizon, fit.next_mean), np.full(horizon, fit.next_volatility**2)
    risks = np.empty((horizon, 4))
    if horizon > 1:
        notices += _checked_paths(horizon, paths, tail)
        means = _expected_returns(fit, horizon)
        sums, variances, caveats = _simulated(fit, horizon, paths, seed)
        notices += _dominated_tails(sums[-1], tail)
        sums += np.cumsum(means)[:, None]
        risks[:] = [[*_tail_risk(-day, confidence), *_tail_risk(day, confidence)] for day in sums]
        notices += caveats
    edges = [
        shocks.quantile(tail),
        shocks.lower_tail_mean(tail),
        shocks.quantile(confidence),
        shocks.upper_tail_mean(tail),
    ]
    risks[0] = (fit.next_mean + fit.next_volatility * np.array(edges)) * [-1, -1, 1, 1]
    steps = pd.DataFrame(
        np.column_stack([means, variances, np.sqrt(variances), risks]),
        pd.RangeIndex(1, horizon + 1, name="period"),
        ["mean", "variance", "volatility", *_RISKS],
    )
    var, es, var_short, es_short = risks[-1].tolist()
    return Forecast(
        notices=tuple(notices),
        model=fit.model,
        horizon=horizon,
        confidence=confidence,
        paths=paths if horizon > 1 else 0,
        seed=seed,
        steps=steps,
        var=var,
        es=es,
        var_short=var_short,
        es_short=es_short,
    )


def _ample_paths(tail: float) -> int:
    return math.ceil(round(_FEW_TAIL_PATHS / tail, 3))


def _checked_paths(horizon: int, paths: int, tail: float) -> list[Notice]:
    if horizon * paths > _MOST_DRAWS:
        raise InputError(
            f"A horizon of {horizon:,} allows {_MOST_DRAWS // horizon:,} paths, not {paths:,}. Give fewer."
        )
    beyond = round(paths * tail, 6)
    if beyond >= _FEW_TAIL_PATHS:
        return []
    ample = _ample_paths(tail)
    remedy = f"paths of {ample:,} or more" if ample * horizon <= _MOST_DRAWS else "a shorter horizon"
    message = (
        f"Only {beyond:.0f} of the {paths:,} paths lie beyond the VaR. Give a lower confidence, or {remedy}."
    )
    if beyond < _LEAST_TAIL_PATHS:
        raise InputError(message)
    return [warning("few_tail_paths", message)]


def _dominated_tails(surprises: Floats, tail: float) -> list[Notice]:
    """A tail too heavy to have a mean shows itself in one path that outweighs the rest."""
    ordered, count = np.sort(surprises), math.ceil(tail * len(surprises))
    share = max(worst.max() / worst.sum() for worst in np.abs([ordered[:count], ordered[-count:]]))
    if share < _DOMINANT_SHARE:
        return []
    message = (
        f"One simulated path makes {share:.0%} of an ES, so the ES over this horizon cannot be estimated. "
        "The VaR is sound. Try another model, or a shorter horizon."
    )
    return [warning("es_unreliable", message)]


def _expected_returns(fit: "Fit", horizon: int) -> Floats:
    residuals = np.pad(fit._days.residuals, (0, horizon))
    carried = respond(mean_response(fit.model, fit._theta, len(residuals)), residuals)[-horizon:]
    return np.asarray(fit._units.centre + fit._units.scale * fit._theta[at.MU] + carried)


def _simulated(fit: "Fit", horizon: int, paths: int, seed: int) -> tuple[Floats, Floats, list[Notice]]:
    """Each day's (row's) summed surprise in the returns on each path, and each day's variance."""
    problem, theta, scale, term = fit._problem(), fit._theta, fit._units.scale, fit.model._variance
    problem.filter(theta)
    origin, response = origin_after(problem, theta), mean_response(fit.model, theta, horizon)
    is_exact = not has_power(term) and term.family != "egarch"
    generator, batch = np.random.default_rng(seed), max(1, _DRAWS_AT_ONCE // horizon)
    sums, variances = np.empty((horizon, paths)), np.empty((horizon, 0 if is_exact else paths))
    for first in range(0, paths, batch):
        shocks = fit.shocks.sample((min(batch, paths - first), horizon), seed=generator)
        drawn = variance_paths(problem, theta, origin, shocks)
        if np.isnan(drawn).any():
            period = 1 + np.isnan(drawn).any(axis=0).argmax()
            raise SolverError(
                f"The variance of {fit.model.name} is not positive and finite on some paths "
                f"from period {period}. "
                + ("Fit with positivity='weights'" if fit.model.positivity == "path" else "Try another model")
                + ", or a shorter horizon."
            )
        sums[:, first : first + batch] = (
            scale * np.cumsum(respond(response, np.sqrt(drawn) * shocks), axis=1).T
        )
        if not is_exact:
            variances[:, first : first + batch] = drawn.T
    if is_exact:
        # Shocks of 1 make each squared residual equal its forecast.
        return sums, scale**2 * variance_paths(problem, theta, origin, np.ones((1, horizon)))[0], []
    if term.family != "egarch" or fit.model.dist == "normal":
        return sums, scale**2 * variances.mean(axis=1), []
    message = (
        "With t shocks EGARCH has no finite expected variance or ES beyond one period. The variance shown is "
        "the median over the paths, and the ES is that of the paths drawn. The VaR is sound."
    )
    return sums, scale**2 * np.median(variances, axis=1), [info("median_variance", message)]


def _tail_risk(losses: Floats, confidence: float) -> tuple[float, float]:
    """VaR, and ES as Rockafellar and Uryasev define it for a sample."""
    place = math.ceil(confidence * len(losses) - 1e-9) - 1
    worst = np.partition(losses, place)[place:]
    return float(worst[0]), float(worst[0] + (worst - worst[0]).sum() / ((1 - confidence) * len(losses)))
