"""Risk budgets under any estimator, and the reason when there is no solution."""

from typing import NamedTuple, NoReturn

import numpy as np
import pandas as pd

from fundkeel.allocation._budgets import cvar_budget, volatility_budget
from fundkeel.allocation._convex import least_historical_cvar, least_quadratic
from fundkeel.allocation._interior import historical_budget
from fundkeel.allocation._limits import Limits
from fundkeel.allocation._sqp import Goal, refine
from fundkeel.core import checks
from fundkeel.core.arrays import Bools, Floats
from fundkeel.core.errors import InfeasibleError, InputError, SolverError, listing
from fundkeel.risk import NoFitError, RiskModel, RiskRule, assess

# A portfolio's risk counts as none below this share of its assets' own volatilities.
_NO_RISK = 1e-5
# Historical CVaR is a real loss above this many volatilities. It is 2 for a normal, and near 0 for bills.
_REAL_LOSS = 0.75


class RisklessError(InfeasibleError):
    """Some long-only portfolio has no risk, so there is none to share out."""


class Parity(NamedTuple):
    """`shares` are given where the plain gradient would miss them. A smooth search may end unconverged."""

    weights: Floats
    converged: bool
    shares: Floats | None = None


def budgets_of(given: object, assets: pd.Index) -> Floats:
    """A budget per asset, scaled to sum to 1."""
    if given is None:
        return np.full(len(assets), 1 / len(assets))
    budgets = checks.by_label("budgets", given, assets)
    if budgets.min() < 0 or budgets.max() == 0:
        raise InputError(
            f"budgets must be zero or more, and not all zero: see {listing(assets[budgets <= 0])}."
        )
    budgets = budgets / budgets.max()
    slight = (budgets > 0) & (budgets < 1e-9)
    if slight.any():
        raise InputError(
            f"budgets is too small to solve for {listing(assets[slight])}. Give 0 to leave it out."
        )
    scaled: Floats = budgets / budgets.sum()
    return scaled


def parity(model: RiskModel, budgets: Floats, assets: pd.Index) -> Parity:
    """The long-only portfolio whose shares of risk are the budgets. A budget of zero gets no weight."""
    funded = budgets > 0
    if not funded.all():
        rest = RiskModel(model.single_rows[:, funded], model.rule, model.probabilities)
        found = parity(rest, budgets[funded], assets[funded])
        shares = None if found.shares is None else spread_over(funded, found.shares)
        return Parity(spread_over(funded, found.weights), found.converged, shares)
    if not model.stdevs.all():
        refuse_riskless(assets[model.stdevs == 0], model.rule.name, together=False)
    if model.rule.measure == "volatility":
        return Parity(covariance_parity(model.covariance, budgets, assets), True)
    if not model.rule.is_historical:
        descent = cvar_budget(model, budgets)
        if not descent.converged:
            _refuse_if_riskless(model, assets, descent.weights)
        return Parity(*descent)
    descent, shares = historical_budget(model, budgets)
    if not descent.converged:
        _refuse_if_riskless(model, assets, descent.weights)
        raise SolverError("The budgets of historical CVaR were not reached. Use the corrected estimator.")
    return Parity(descent.weights, True, shares)


def covariance_parity(covariance: Floats, budgets: Floats, assets: pd.Index) -> Floats:
    """Every variance and every budget must be above zero."""
    descent = volatility_budget(covariance, budgets)
    if descent.converged:
        return descent.weights
    stdevs = np.sqrt(covariance.diagonal())
    correlation = covariance / stdevs / stdevs[:, None]
    least = least_quadratic(correlation, np.zeros(len(assets)), _long_only(len(assets)))
    if least @ correlation @ least < 1e-7:
        refuse_riskless(main_assets(least, assets), "volatility")
    raise SolverError(
        "The budgets of volatility were not reached. Look for assets that nearly hedge each other."
    )


def spread_over(chosen: Bools, values: Floats) -> Floats:
    spread = np.zeros(len(chosen))
    spread[chosen] = values
    return spread


def refuse_riskless(names: pd.Index, measure: str, *, together: bool = True) -> NoReturn:
    subject = f"{listing(names)} has"
    if len(names) > 1:
        subject = f"A mix led by {subject}" if together else f"{listing(names)} have"
    raise RisklessError(
        f"{subject} no {measure} above zero in this sample, so risk cannot be shared out. Leave out cash and "
        "one side of any hedge (a command's series option keeps the others), give a longer history, or hold "
        "them under a max_weight with the method 'mcc'."
    )


def _long_only(count: int) -> Limits:
    return Limits(np.zeros(count), np.full(count, np.inf))


def main_assets(exposures: Floats, assets: pd.Index) -> pd.Index:
    largest_first = np.argsort(-exposures, kind="stable")
    return assets[largest_first[exposures[largest_first] > 0.25 * exposures.max()]]


def _refuse_if_riskless(model: RiskModel, assets: pd.Index, reached: Floats) -> None:
    """Looks for a portfolio without risk, with each asset scaled to the same volatility."""
    alike, limits = model.rescaled(1 / model.stdevs), _long_only(len(assets))
    alone = np.array([_risk_or_infinity(alike, weights) for weights in np.eye(len(assets))])
    riskless = [
        i for i in np.flatnonzero(alone <= _NO_RISK) if not is_artefact(alike, np.eye(len(assets))[i])
    ]
    if riskless:
        refuse_riskless(assets[riskless], "CVaR", together=False)
    least = reached * model.stdevs / (reached @ model.stdevs)
    if model.rule.is_historical:
        least = least_historical_cvar(alike, limits)
    elif _risk_or_infinity(alike, least) > _NO_RISK:
        least = least_quadratic(alike.covariance, np.zeros(len(assets)), limits)
        if _NO_RISK < _risk_or_infinity(alike, least) < np.inf and (
            found := refine(alike, Goal(), least, limits)
        ):
            least = found.weights
    if _risk_or_infinity(alike, least) <= _NO_RISK:
        if is_artefact(alike, least):
            raise breakdown(model.rule, main_assets(least, assets))
        refuse_riskless(main_assets(least, assets), "CVaR")


def breakdown(rule: RiskRule, names: pd.Index) -> NoFitError:
    return NoFitError(
        f"The {rule.estimator} estimator breaks down on this sample: outside its domain, it finds no CVaR "
        f"in a portfolio led by {listing(names)}, which has real losses. Use the historical estimator, a "
        "longer history or a lower confidence."
    )


def is_artefact(model: RiskModel, weights: Floats) -> bool:
    """Whether a Cornish-Fisher figure of no risk is belied by the sample's own tail."""
    point = model.at(weights)
    tail, _ = assess(model, point)
    spread = model.rule.spread_scale * float(point.returns.std())
    return tail is not None and not tail.in_domain and tail.historical > _REAL_LOSS * spread


def _risk_or_infinity(model: RiskModel, weights: Floats) -> float:
    try:
        return model.at(weights).risk
    except NoFitError:
        return np.inf
