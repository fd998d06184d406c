"""Risk budgets and MCC beside skfolio, riskparityportfolio and SciPy's differential evolution.

Ten times the size means ten times the rows, or ten times the entries of a covariance.
"""

import math
import warnings
from functools import partial
from importlib import machinery, util
from statistics import NormalDist

import numpy as np
import pandas as pd
from contest import Contest, Entry

from fundkeel import allocation

ROWS = 990
TAIL = 0.05
HORIZON = 21


def simulated_returns(rows, count):
    """A market, three other factors and specific risk, all fat-tailed, with unequal volatilities."""
    random = np.random.default_rng(0)
    loadings = np.vstack([random.uniform(0.3, 1.2, count), random.normal(0, 0.3, (3, count))])
    shocks = random.standard_t(8, (rows, 4)) @ loadings + random.standard_t(8, (rows, count))
    values = 0.0002 + shocks * random.uniform(0.002, 0.012, count)
    return pd.DataFrame(values, pd.bdate_range("1980-01-01", periods=rows)).add_prefix("asset_")


def parity_objective(risk, weights):
    """Risk over the geometric mean of the weights, which is least at risk parity."""
    return risk / math.exp(np.log(weights).sum() / len(weights))


def tail_mean(returns):
    rows = TAIL * len(returns)
    worst = np.sort(returns)[: math.floor(rows) + 1]
    return -(worst[:-1].sum() + (rows % 1) * worst[-1]) / rows


def against_skfolio(measure, count, scale):
    from skfolio import RiskMeasure
    from skfolio.optimization import RiskBudgeting

    returns = simulated_returns(ROWS * scale, count)
    values = returns.to_numpy()
    covariance, is_tail = np.cov(values, rowvar=False), measure == "cvar"
    theirs = RiskMeasure.CVAR if is_tail else RiskMeasure.VARIANCE
    options = {"measure": measure, "estimator": "historical"} if is_tail else {"measure": measure}

    def score(weights):
        risk = tail_mean(values @ weights) if is_tail else math.sqrt(weights @ covariance @ weights)
        return parity_objective(risk, weights)

    return Entry(
        f"{count} assets, {len(returns):,} rows",
        lambda: allocation.risk_budget(returns, **options).weights,
        lambda: RiskBudgeting(risk_measure=theirs).fit(returns).weights_,
        lambda weights: score(np.asarray(weights)),
    )


def against_riskparityportfolio(scale):
    # Its package imports JAX, which the compiled solver does not use, so that is loaded by itself.
    folders = util.find_spec("riskparityportfolio").submodule_search_locations
    spec = machinery.PathFinder.find_spec("vanilla", folders)
    vanilla = util.module_from_spec(spec)
    spec.loader.exec_module(vanilla)
    count = round(500 * math.sqrt(scale))
    covariance = np.cov(simulated_returns(2 * count, count), rowvar=False)
    budgets = np.full(count, 1 / count)

    def score(weights):
        return parity_objective(math.sqrt(weights @ covariance @ weights), weights)

    # Its tolerance is on absolute shares. This one asks for our accuracy, a relative 1e-12.
    return Entry(
        f"{count:,} assets",
        lambda: allocation.risk_budget(covariance=covariance).weights,
        lambda: vanilla.design(covariance, budgets, 1e-12 / count, 10_000),
        lambda weights: score(np.asarray(weights)),
    )


def modified_contributions(means, centred, weights):
    """Modified CVaR by asset in plain NumPy, as a user of differential evolution would write it."""
    rows, z = len(centred), NormalDist().inv_cdf(TAIL)
    y = centred @ weights
    squares = y * y
    d2, d3, d4 = (
        2 * y @ centred / (rows - 1),
        3 * squares @ centred / rows,
        4 * (squares * y) @ centred / rows,
    )
    m2 = d2 @ weights / 2
    sigma = math.sqrt(m2)
    s, k = d3 @ weights / 3 / sigma**3, d4 @ weights / 4 / m2**2 - 3
    g = z + (z * z - 1) * s / 6 + (z**3 - 3 * z) * k / 24 - (2 * z**3 - 5 * z) * s * s / 36
    g_s, g_k = (z * z - 1) / 6 - (2 * z**3 - 5 * z) * s / 18, (z**3 - 3 * z) / 24
    a, b = g**4 - 2 * g * g - 1, g**6 - 9 * g**4 + 9 * g * g + 3
    q, height = 1 + g**3 * s / 6 + a * k / 24 + b * s * s / 72, NormalDist().pdf(g) / TAIL
    e_g = height * (-g * q + g * g * s / 2 + (g**3 - g) * k / 6 + (g**5 - 6 * g**3 + 3 * g) * s * s / 12)
    beyond = height * q, e_g * g_s + height * (g**3 / 6 + b * s / 36), e_g * g_k + height * a / 24
    d, d_s, d_k = max(beyond, (-g, -g_s, -g_k))
    shape = d_s * (d3 / sigma**3 - 1.5 * s * d2 / m2) + d_k * (d4 / m2**2 - 2 * (k + 3) * d2 / m2)
    return math.sqrt(HORIZON) * weights * (d * d2 / (2 * sigma) + sigma * shape - means)


def against_evolution(capped, scale):
    from scipy.optimize import NonlinearConstraint, differential_evolution

    returns = simulated_returns(ROWS * scale, 5)
    means = returns.mean().to_numpy()
    centred = returns.to_numpy() - means
    solve = partial(allocation.min_concentration, returns, estimator="modified", horizon=HORIZON)
    least = allocation.min_cvar(returns, estimator="modified", horizon=HORIZON).risk
    cap = (solve().risk + least) / 2 if capped else None

    def contributions(genes):
        return modified_contributions(means, centred, genes / genes.sum())

    def peer():
        limit = [NonlinearConstraint(lambda genes: contributions(genes).sum(), 0, cap)] if capped else ()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = differential_evolution(
                lambda genes: contributions(genes).max(), [(1e-9, 1)] * 5, constraints=limit, rng=0
            )
        return float(found.fun)

    return Entry(f"5 assets, {len(returns):,} rows", lambda: solve(cap=cap).concentration, peer)


CONTESTS = [
    *(
        Contest(
            "Volatility parity from returns",
            "skfolio",
            50,
            partial(against_skfolio, "volatility", count),
            "lower",
        )
        for count in (5, 50, 500)
    ),
    Contest(
        "Volatility parity from a covariance", "riskparityportfolio", 2, against_riskparityportfolio, "lower"
    ),
    *(
        Contest("Historical-CVaR parity", "skfolio", 10, partial(against_skfolio, "cvar", count), "lower")
        for count in (20, 50)
    ),
    Contest("MCC, free", "SciPy differential evolution", 100, partial(against_evolution, False), "lower"),
    Contest("MCC, capped", "SciPy differential evolution", 100, partial(against_evolution, True), "lower"),
]
