"""The distribution of the standardised shocks: Fernandez and Steel's skewed t, with mean 0 and variance 1."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError

# Beyond this the t is the normal to rounding, so one set of formulas serves both.
_NORMAL_NU = 1e16
_LEAST_PROBABILITY = 1e-40  # further out, the inverse of the t loses its accuracy


@dataclass(frozen=True, eq=False)
class Shocks:
    """The skewed t of Fernandez and Steel (1998), standardised by Lambert and Laurent (2001).

    With g the density of the unit-variance t, xi = exp(log_xi) and u = s z + m, the density is proportional
    to g(u xi) for u < 0 and to g(u / xi) otherwise. `log_xi=0` is Student's t, and an infinite `nu` the
    normal. It is also Hansen's skewed t, with eta = nu and lambda = tanh(log_xi). `nu` and `log_xi` may be
    arrays, which broadcast against the arguments of every method.

    >>> shocks = Shocks(nu=5, log_xi=-0.4)
    >>> print(f"{shocks.quantile(0.01):.4f} {shocks.lower_tail_mean(0.01):.4f}")
    -3.1741 -4.3302
    """

    nu: float | Floats = math.inf
    log_xi: float | Floats = 0.0

    def __post_init__(self) -> None:
        nu, log_xi = checks.floats("nu", self.nu), checks.floats("log_xi", self.log_xi)
        if not (nu > 2).all():
            raise InputError(f"nu must be above 2, for the variance to be finite, not {nu.min():g}.")
        if not (np.abs(log_xi) <= 10).all():
            raise InputError("log_xi must be a number between -10 and 10.")
        if nu.ndim and log_xi.ndim and nu.shape != log_xi.shape:
            raise InputError(f"nu has {nu.size:,} values and log_xi {log_xi.size:,}. Give the same number.")

    def logpdf(self, z: Any) -> Any:
        nu, xi, m, s = self._shape()
        u = s * _points(z) + m
        return (np.log(2 * s / (xi + 1 / xi)) + _log_density(np.where(u < 0, u * xi, u / xi), nu))[()]

    def cdf(self, z: Any) -> Any:
        nu, xi, m, s = self._shape()
        u = s * _points(z) + m
        tail = 2 * _special().stdtr(nu, np.where(u < 0, u * xi, -u / xi) * np.sqrt(nu / (nu - 2)))
        return np.where(u < 0, tail / (1 + xi**2), 1 - tail / (1 + xi**-2))[()]

    def quantile(self, p: Any) -> Any:
        nu, xi, m, s = self._shape()
        return ((_raw_quantile(_probabilities(p), nu, xi) - m) / s)[()]

    def lower_tail_mean(self, p: Any) -> Any:
        """The mean of the shocks below `quantile(p)`."""
        nu, xi, m, s = self._shape()
        p = _probabilities(p)
        return ((_partial_mean(_raw_quantile(p, nu, xi), nu, xi, m) / p - m) / s)[()]

    def upper_tail_mean(self, p: Any) -> Any:
        """The mean of the shocks above `quantile(1 - p)`."""
        return -Shocks(self.nu, np.negative(self.log_xi)).lower_tail_mean(p)

    def abs_mean(self) -> Any:
        """The mean of |z|."""
        nu, xi, m, s = self._shape()
        return (2 * (m * self.cdf(0.0) - _partial_mean(m, nu, xi, m)) / s)[()]

    def sample(self, size: int | tuple[int, ...], *, seed: int | np.random.Generator = 0) -> Floats:
        """Independent draws. With arrays of parameters, the last axis of `size` runs over them."""
        shape = tuple(
            checks.whole("size", n, at_least=0) for n in (size if isinstance(size, tuple) else (size,))
        )
        if math.prod(shape) > 500_000_000:
            raise InputError(f"size asks for {math.prod(shape):,} draws at once. Draw them in parts.")
        if not isinstance(seed, np.random.Generator):
            seed = np.random.default_rng(checks.whole("seed", seed, at_least=0))
        nu, xi, m, s = self._shape()
        if m.ndim and shape[-m.ndim :] != m.shape:
            raise InputError(f"size must end in {m.shape}, the shape of the parameters, not be {shape}.")
        if (nu == _NORMAL_NU).all():
            sizes = np.abs(seed.standard_normal(shape))
        else:
            sizes = np.abs(seed.standard_t(nu, shape)) * np.sqrt((nu - 2) / nu)
        draws: Floats = (sizes * np.where(seed.random(shape) < 1 / (1 + xi**2), -1 / xi, xi) - m) / s
        return draws

    def _shape(self) -> tuple[Any, Any, Any, Any]:
        nu, xi = (
            np.minimum(np.asarray(self.nu, dtype=float), _NORMAL_NU),
            np.exp(np.asarray(self.log_xi, dtype=float)),
        )
        m = -2 * _half_mean(0.0, nu) * (xi - 1 / xi)
        return nu, xi, m, np.sqrt(xi**2 + xi**-2 - 1 - m**2)


def mean_size(nu: float, log_xi: float) -> float:
    """`Shocks(nu, log_xi).abs_mean()` without the arrays, which would be a tenth of an EGARCH fit's time."""
    xi = math.exp(abs(log_xi))
    peak = math.exp(math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2)) / math.sqrt(math.pi * (nu - 2))
    m = 2 * (nu - 2) / (nu - 1) * peak * (xi - 1 / xi)
    v = m / xi
    beyond = float(_special().stdtr(nu, -v * math.sqrt(nu / (nu - 2)))) if v else 0.5
    excess = (nu - 2 + v * v) / (nu - 1) * peak * (1 + v * v / (nu - 2)) ** (-(nu + 1) / 2) - v * beyond
    return float(4 * xi**2 / (xi + 1 / xi) * excess / math.sqrt(xi**2 + xi**-2 - 1 - m * m))


def _special() -> Any:
    from scipy import special

    return special


def _points(z: Any) -> Floats:
    points = checks.floats("z", z)
    if np.isnan(points).any():
        raise InputError("z has missing values. Drop them.")
    return points


def _probabilities(p: Any) -> Floats:
    found = checks.floats("p", p)
    outside = ~((found >= _LEAST_PROBABILITY) & (found < 1))
    if outside.any():
        raise InputError(
            f"p must be a probability from {_LEAST_PROBABILITY:g} to below 1, not {found[outside][0]:g}."
        )
    return found


def _log_density(v: Any, nu: Any) -> Any:
    """Of the unit-variance t."""
    constant = np.log(_special().poch(nu / 2, 0.5) / np.sqrt(np.pi * (nu - 2)))
    with np.errstate(over="ignore"):
        return constant - (nu + 1) / 2 * np.log1p(v * v / (nu - 2))


def _half_mean(v: Any, nu: Any) -> Any:
    """The integral of x g(x) up to v."""
    return -(nu - 2 + v * v) * np.exp(_log_density(v, nu)) / (nu - 1)


def _raw_quantile(p: Any, nu: Any, xi: Any) -> Any:
    left = p < 1 / (1 + xi**2)
    tail = np.where(left, p * (1 + xi**2), (1 - p) * (1 + xi**-2)) / 2
    return _special().stdtrit(nu, tail) * np.sqrt((nu - 2) / nu) * np.where(left, 1 / xi, -xi)


def _partial_mean(u: Any, nu: Any, xi: Any, m: Any) -> Any:
    half = 2 / (xi + 1 / xi) * _half_mean(np.where(u < 0, u * xi, u / xi), nu)
    return np.where(u < 0, half / xi**2, m + half * xi**2)
