"""Budgets of volatility with no other limit, which need only a covariance matrix."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import lapack

from fundkeel.allocation import _samples
from fundkeel.allocation._allocation import Allocation
from fundkeel.allocation._parity import budgets_of, covariance_parity, refuse_riskless, spread_over
from fundkeel.allocation._strategy import Strategy
from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import FundkeelError, InputError, listing
from fundkeel.core.notices import Notice, warning

# Proving a larger matrix semidefinite costs more than solving it, even in single precision. It is tested only
# if the solver fails, and otherwise the result says so.
_MOST_FACTORISED = 250
_UNTESTED = warning(
    "semidefinite_not_checked",
    f"A covariance of more than {_MOST_FACTORISED} assets is not tested for being positive semidefinite. "
    "These weights meet their budgets, but some other mix may have negative variance. If the matrix was "
    "edited or built pair by pair, check it with numpy.linalg.eigvalsh, or give returns instead.",
)


def from_returns(returns: Any, strategy: Strategy) -> Allocation | None:
    """A short way to what `allocate` gives. None for cash or extreme values, which that handles."""
    values, dates, assets = checks.finite_table("returns", _samples.in_date_order(returns), min_rows=2)
    with np.errstate(all="ignore"):
        means = np.full(len(values), 1 / len(values)) @ values
        centred = values - means
        covariance = centred.T @ centred
        covariance /= len(values) - 1
        variances = covariance.diagonal()
        if not ((variances > 1e-20 * means * means + 1e-100) & (variances < 1e100)).all():
            return None
    return _solve(covariance, assets, strategy, dates, tuple(_samples.sample_notices(values, assets)))


def from_covariance(given: Any, strategy: Strategy) -> Allocation:
    values = checks.floats("covariance", given)
    if values.ndim != 2 or values.shape[0] != values.shape[1] or not values.size:
        raise InputError(f"covariance must be a square table, and its shape is {values.shape}.")
    assets = rows = pd.RangeIndex(len(values))
    if isinstance(given, pd.DataFrame):
        assets, rows = given.columns, given.index
        if not assets.is_unique:
            raise InputError(f"covariance names {listing(assets[assets.duplicated()])} more than once.")
    if not isinstance(rows, pd.RangeIndex) and not rows.equals(assets):
        if not rows.is_unique or not assets.isin(rows).all():
            raise InputError("covariance must have the same assets as rows and as columns.")
        values = values[rows.get_indexer(assets)]
    covariance = np.require(values.T if values.flags.f_contiguous else values, requirements=["C", "W"])
    _check_entries(covariance, assets)
    if len(assets) <= _MOST_FACTORISED:
        _check_semidefinite(covariance, assets)
        return _solve(covariance, assets, strategy)
    try:
        return _solve(covariance, assets, strategy, notices=(_UNTESTED,))
    except FundkeelError:
        _check_semidefinite(covariance, assets)
        raise


def _solve(
    covariance: Floats,
    assets: pd.Index,
    strategy: Strategy,
    dates: pd.Index | None = None,
    notices: tuple[Notice, ...] = (),
) -> Allocation:
    budgets = budgets_of(strategy.budgets, assets)
    funded = budgets > 0
    riskless = funded & (covariance.diagonal() == 0)
    if riskless.any():
        refuse_riskless(assets[riskless], "volatility", together=False)
    if funded.all():
        weights = covariance_parity(covariance, budgets, assets)
    else:
        part = covariance[np.ix_(funded, funded)]
        weights = spread_over(funded, covariance_parity(part, budgets[funded], assets[funded]))
    parts = weights * (covariance @ weights)
    variance = float(parts.sum())
    risk = math.sqrt(strategy.horizon * variance)
    return Allocation(
        weights=pd.Series(weights, assets, name="weight", copy=False),
        contributions=pd.Series(parts * (risk / variance), assets, name="contribution", copy=False),
        risk=risk,
        status="optimal",
        strategy=strategy,
        dates=dates,
        notices=notices,
    )


def _check_entries(covariance: Floats, assets: pd.Index) -> None:
    from fundkeel.allocation._sweeps import screen

    variances, count = covariance.diagonal(), len(assets)
    if variances.min() < 0 or variances.max() > 1e100:
        odd = assets[(variances < 0) | (variances > 1e100)]
        raise InputError(f"covariance gives a negative or vast variance for {listing(odd)}.")
    over = 1 / np.sqrt(np.maximum(variances, 1e-200))
    asymmetry, excess = screen(covariance, over, 2 + np.sin(np.arange(count)), np.zeros(count))
    if not math.isfinite(asymmetry + excess):
        checks.finite_table("covariance", pd.DataFrame(covariance, assets, assets))
    if not excess < 1e-6:
        raise InputError("covariance implies a correlation beyond 1, so it is not positive semidefinite.")
    if not asymmetry < 1e-9:
        raise InputError("covariance must be symmetric.")


def _check_semidefinite(covariance: Floats, assets: pd.Index) -> None:
    if not lapack.dpotrf(covariance.T, lower=True, clean=False)[1]:
        return
    over = 1 / np.sqrt(np.maximum(covariance.diagonal(), 1e-200))
    values, mixes = np.linalg.eigh(covariance * over * over[:, None])
    if values[0] < -1e-8 * len(assets):
        involved = assets[np.argsort(-np.abs(mixes[:, 0]))[:3]]
        raise InputError(
            f"covariance is not positive semidefinite: a mix led by {listing(involved)} has negative "
            "variance. Estimate it from rows that all the assets share."
        )
