"""A model's parameters: their names and bounds, and the way between users' values and kernels' slots."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Floats, Ints
from fundkeel.core.errors import InputError, listing, suggestion
from fundkeel.volatility import _layout as at
from fundkeel.volatility._model import Model, has_long_memory, has_power
from fundkeel.volatility._shocks import mean_size

_RISKMETRICS_DECAY = 0.94
_LEAST_OMEGA = 1e-10
_ONE = at.NEARLY_ONE


@dataclass(frozen=True)
class Units:
    """The kernels see (return - centre) / scale."""

    centre: float
    scale: float


@dataclass(frozen=True, eq=False)
class Parameters:
    """`free` lists the slot of each name. `neutral` fills the other slots. Nothing here may be changed."""

    names: pd.Index
    free: Ints
    bounds: Floats
    neutral: Floats
    spec: Floats


@lru_cache(maxsize=256)
def parameters_of(model: Model) -> Parameters:
    entries = [*_mean_entries(model), *_variance_entries(model)]
    if model.dist != "normal":
        entries.append(("nu", at.INVERSE_NU, 1 / 500, 1 / 2.05))
    if model.dist == "skewt":
        entries.append(("log_xi", at.LOG_XI, -3.0, 3.0))
    names, free, lower, upper = zip(*entries, strict=True) if entries else ((), (), (), ())
    mean, variance = model._mean, model._variance

    neutral = np.zeros(at.SLOTS)
    neutral[at.DELTA] = 2.0
    if variance.family == "riskmetrics":
        neutral[[at.ALPHA, at.BETA]] = 1 - _RISKMETRICS_DECAY, _RISKMETRICS_DECAY
    bounds = np.array([neutral, neutral])
    bounds[:, list(free)] = lower, upper

    spec = np.zeros(at.SPEC_SIZE)
    short = at.EXPONENTIAL if variance.family == "egarch" else at.SHORT_MEMORY
    spec[at.RECURSION] = at.LONG_MEMORY if has_long_memory(variance) else short
    spec[at.POWER] = has_power(variance)
    spec[[at.FRACTIONAL, at.AR_LAGS, at.MA_LAGS]] = mean.family == "arfima", mean.p, mean.q
    spec[at.STUDENT] = model.dist != "normal"
    spec[at.POSITIVE_WEIGHTS] = has_long_memory(variance) and model.positivity == "weights"
    spec[at.UNIT_PERSISTENCE] = variance.family == "garch"
    spec[at.CUSPS] = mean.family != "zero" and (has_power(variance) or variance.family == "egarch")
    spec[at.SECOND_LAGS] = max(variance.p, variance.q) > 1
    return Parameters(
        pd.Index(names, name="parameter", dtype=str), np.array(free, dtype=np.int64), bounds, neutral, spec
    )


_Entry = tuple[str, int, float, float]


def _mean_entries(model: Model) -> list[_Entry]:
    mean = model._mean
    entries: list[_Entry] = [] if mean.family == "zero" else [("mu", at.MU, -math.inf, math.inf)]
    if mean.family == "arfima":
        entries.append(("d_mean", at.D_MEAN, -0.4999, 0.4999))
    entries += [(f"ar{lag + 1}", at.AR + lag, -_ONE, _ONE) for lag in range(mean.p)]
    return entries + [(f"ma{lag + 1}", at.MA + lag, -_ONE, _ONE) for lag in range(mean.q)]


def _lags(name: str, slot: int, count: int, low: float, high: float) -> list[_Entry]:
    return [(name if lag == 0 else f"{name}{lag + 1}", slot + lag, low, high) for lag in range(count)]


def _variance_entries(model: Model) -> list[_Entry]:
    variance = model._variance
    family, p, q = variance.family, variance.p, variance.q
    if family == "riskmetrics":
        return []
    if family == "egarch":
        reach = _ONE if p == 1 else 2.0
        return [
            ("omega", at.OMEGA, -math.inf, math.inf),
            *_lags("alpha", at.ALPHA, q, -5.0, 5.0),
            *_lags("gamma", at.GAMMA, q, -5.0, 5.0),
            *[("beta", at.BETA, -reach, reach), ("beta2", at.BETA + 1, -_ONE, _ONE)][:p],
        ]
    on_path = model.positivity == "path"
    omega = ("omega", at.OMEGA, -math.inf if on_path else _LEAST_OMEGA, math.inf)
    asymmetry = [("gamma", at.GAMMA, -_ONE, _ONE)] * has_power(variance)
    power = [("delta", at.DELTA, 0.2, 4.0)] * has_power(variance)
    if not has_long_memory(variance):
        alphas = _lags("alpha", at.ALPHA, q, 0.0, 1.0 if family == "garch" else 5.0)
        betas = _lags("beta", at.BETA, p, 0.0, 1.0 if family == "garch" else _ONE)
        return [omega, *alphas, *asymmetry, *betas, *power]
    return [
        omega,
        *_lags("phi", at.ALPHA, q, -_ONE, _ONE),
        ("d", at.D, 0.0, 2.0 if on_path else 1.0),
        *_lags("beta", at.BETA, p, 0.0, _ONE),
        *[("log_alpha", at.LOG_ALPHA, -3.0, 3.0)] * (family == "hygarch"),
        *asymmetry,
        *power,
    ]


def _omega_line(model: Model, theta: list[float], scale: float) -> tuple[float, float]:
    """The slope and intercept that take theta's omega to the reported one."""
    rest = 1.0 - theta[at.BETA] - theta[at.BETA + 1]
    if model._variance.family == "egarch":
        size = (
            mean_size(1 / theta[at.INVERSE_NU], theta[at.LOG_XI])
            if model.dist != "normal"
            else at.NORMAL_ABS_MEAN
        )
        recentring = (theta[at.GAMMA] + theta[at.GAMMA + 1]) * (size - at.NORMAL_ABS_MEAN)
        return 1.0, recentring + 2.0 * rest * math.log(scale)
    return scale ** theta[at.DELTA] * (rest if has_long_memory(model._variance) else 1.0), 0.0


def lag_coefficients(partials: list[float]) -> list[float]:
    """The c of 1 - sum c_k L^k that has these partial autocorrelations."""
    found: list[float] = []
    for partial in partials:
        found = [near - partial * far for near, far in zip(found, reversed(found), strict=True)] + [partial]
    return found


def _partials(name: str, coefficients: list[float]) -> list[float]:
    partials: list[float] = []
    while coefficients:
        *rest, last = coefficients
        if abs(last) >= 1:
            raise InputError(
                f"The {name} terms have a root on or inside the unit circle. Give smaller values."
            )
        coefficients = [
            (near + last * far) / (1 - last**2) for near, far in zip(rest, rest[::-1], strict=True)
        ]
        partials.insert(0, last)
    return partials


def reported(model: Model, theta: Floats, units: Units) -> Floats:
    """The values of the named parameters, in the series' units."""
    values, mean = theta.tolist(), model._mean
    slope, intercept = _omega_line(model, values, units.scale)
    values[at.OMEGA] = slope * values[at.OMEGA] + intercept
    values[at.MU] = units.centre + units.scale * values[at.MU]
    if mean.p:
        values[at.AR : at.AR + mean.p] = lag_coefficients(values[at.AR : at.AR + mean.p])
    if mean.q:
        values[at.MA : at.MA + mean.q] = [-c for c in lag_coefficients(values[at.MA : at.MA + mean.q])]
    if model.dist != "normal":
        values[at.INVERSE_NU] = 1 / values[at.INVERSE_NU]
    return np.array(values)[parameters_of(model).free]


def slots(model: Model, values: Floats, units: Units) -> Floats:
    """The inverse of `reported`."""
    parameters, mean = parameters_of(model), model._mean
    theta = parameters.neutral.copy()
    theta[parameters.free] = values
    theta[at.MU] = (theta[at.MU] - units.centre) / units.scale
    theta[at.AR : at.AR + mean.p] = _partials("ar", theta[at.AR : at.AR + mean.p].tolist())
    theta[at.MA : at.MA + mean.q] = _partials("ma", (-theta[at.MA : at.MA + mean.q]).tolist())
    if model.dist != "normal":
        theta[at.INVERSE_NU] = 1 / theta[at.INVERSE_NU]
    slope, intercept = _omega_line(model, theta.tolist(), units.scale)
    theta[at.OMEGA] = (theta[at.OMEGA] - intercept) / slope
    return theta


def checked_values(name: str, params: Any, model: Model) -> Floats:
    """A caller's parameters in the model's order, if each is within its range."""
    parameters = parameters_of(model)
    names = list(parameters.names)
    if not hasattr(params, "keys"):
        raise InputError(f"{name} must map each of {listing(names, most=30)} to a number.")
    given = dict(params)
    if unknown := [key for key in given if key not in names]:
        remedy = suggestion(unknown[0], names) if names else "It has no parameters."
        raise InputError(f"{name} has {listing(unknown)}, which {model.name} lacks. {remedy}")
    if lacking := [key for key in names if key not in given]:
        raise InputError(f"{name} has no value for {listing(lacking)}, which {model.name} needs.")
    values = {}
    for key, slot in zip(names, parameters.free, strict=True):
        label, (low, high) = f"{key} in {name}", parameters.bounds[:, slot]
        if key == "nu":
            values[key] = checks.number(label, given[key], above=2, at_most=1e6)
        elif key == "omega":
            values[key] = checks.number(label, given[key], at_least=0 if low > 0 else None)
        elif at.AR <= slot < at.OMEGA:
            values[key] = checks.number(label, given[key])
        else:
            values[key] = checks.number(label, given[key], at_least=low, at_most=high)
    if has_long_memory(model._variance) and values.get("beta", 0) + values.get("beta2", 0) >= 1:
        raise InputError(f"beta and beta2 in {name} must sum to less than 1.")
    return np.array(list(values.values()))
