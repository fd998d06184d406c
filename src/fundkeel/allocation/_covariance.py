"""Budgets of volatility with no other limit, which need only a covariance matrix."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import blas, lapack

from fundkeel.allocation import _samples
from fundkeel.allocation._allocation import Allocation
from fundkeel.allocation._parity import budgets_of, covariance_parity, refuse_riskless, spread_over
from fundkeel.allocation._strategy import Strategy
from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError, listing
from fundkeel.core.notices import Notice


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
    _check(covariance, assets)
    return _solve(covariance, assets, strategy)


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
    parts = weights * blas.dsymv(1.0, covariance.T, weights)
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


def _check(covariance: Floats, assets: pd.Index) -> None:
    from fundkeel.allocation._definite import screen

    variances, count = covariance.diagonal().copy(), len(assets)
    if variances.min() < 0 or variances.max() > 1e100:
        odd = assets[(variances < 0) | (variances > 1e100)]
        raise InputError(f"covariance gives a negative or vast variance for {listing(odd)}.")
    over = 1 / np.sqrt(np.maximum(variances, 1e-200))
    found = screen(covariance, over)
    if not found.asymmetry < 1e-9:
        checks.finite_table("covariance", pd.DataFrame(covariance, assets, assets))
        correlation = _correlation(covariance, over, assets)
        row, column = divmod(int(np.abs(correlation - correlation.T).argmax()), count)
        raise InputError(
            f"covariance must be symmetric, but {assets[row]} with {assets[column]} is "
            f"{covariance[row, column]:.12g} one way and {covariance[column, row]:.12g} the other."
        )
    if found.clearly_definite:
        return
    correlation = _correlation(covariance, over, assets)
    _, failed = lapack.dpotrf((correlation + 1e-8 * count * np.eye(count)).T, overwrite_a=True, clean=False)
    if failed:
        involved = assets[np.argsort(-np.abs(np.linalg.eigh(correlation)[1][:, 0]))[:3]]
        raise InputError(
            f"covariance is not positive semidefinite: a mix led by {listing(involved)} has negative "
            "variance. Estimate it from rows that all the assets share."
        )


def _correlation(covariance: Floats, over: Floats, assets: pd.Index) -> Floats:
    with np.errstate(over="ignore"):
        correlation = covariance * over * over[:, None]
    row, column = divmod(int(np.abs(correlation).argmax()), len(assets))
    if abs(correlation[row, column]) > 1 + 1e-6:
        raise InputError(
            f"covariance is not positive semidefinite: it gives {assets[row]} and {assets[column]} a "
            "correlation beyond 1. Check that entry and their variances."
        )
    return correlation
