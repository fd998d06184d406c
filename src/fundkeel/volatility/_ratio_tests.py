"""Likelihood-ratio tests of a model against restrictions of itself."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core.errors import InputError, SolverError, listing
from fundkeel.core.notices import warning
from fundkeel.core.result import Result
from fundkeel.core.tables import summary_table, table
from fundkeel.core.units import Unit
from fundkeel.volatility import _layout as at
from fundkeel.volatility._fit import Fit
from fundkeel.volatility._parameters import parameters_of
from fundkeel.volatility._problem import Problem, Summit
from fundkeel.volatility._search import Search
from fundkeel.volatility._starts import variance_starts

_CONTAINS = {
    "hygarch": ("figarch",),
    "fiaparch": ("figarch",),
    "aparch": ("garch", "riskmetrics"),
    "garch": ("riskmetrics",),
}
# The parameter that is held, its slot, its value, and what that leaves. In EGARCH, alpha is the asymmetry.
_RESTRICTIONS = (
    ("log_alpha", at.LOG_ALPHA, 0, "FIGARCH"),
    ("d", at.D, 1, "short memory"),
    ("phi", at.ALPHA, 0, "no phi"),
    ("gamma", at.GAMMA, 0, "no asymmetry"),
    ("alpha", at.ALPHA, 0, "no asymmetry"),
    ("delta", at.DELTA, 2, "squared shocks"),
    ("d_mean", at.D_MEAN, 0, "no long memory in the mean"),
    ("log_xi", at.LOG_XI, 0, "no skew"),
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class LikelihoodRatio(Result):
    """What `likelihood_ratio` returns. A small `p_value` favours the full model.

    >>> from fundkeel import volatility
    >>> truth = {"mu": 0.0, "omega": 0.1, "alpha": 0.1, "beta": 0.8}
    >>> returns = volatility.simulate(truth, rows=900, dist="normal")
    >>> garch, aparch = volatility.fit(returns), volatility.fit(returns, variance="aparch")
    >>> volatility.likelihood_ratio(garch, aparch).degrees
    2
    """

    statistic: float
    degrees: int
    p_value: float

    def tables(self) -> dict[str, pd.DataFrame]:
        rows: dict[str, tuple[Any, Unit]] = {
            "Statistic": (self.statistic, "number"),
            "Degrees of freedom": (self.degrees, "count"),
            "p-value": (self.p_value, "p_value"),
        }
        return {"test": summary_table("Likelihood-ratio test", rows)}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class NestedTests(Result):
    """What `nested_tests` returns: a row for each restriction. A small p-value rejects it.

    >>> from fundkeel import volatility
    >>> truth = {"mu": 0.0, "omega": 0.1, "alpha": 0.1, "beta": 0.8}
    >>> returns = volatility.simulate(truth, rows=900, dist="normal")
    >>> list(volatility.nested_tests(volatility.fit(returns)).tests.columns)
    ['meaning', 'loglik', 'statistic', 'p_value', 'converged']
    """

    tests: pd.DataFrame

    def tables(self) -> dict[str, pd.DataFrame]:
        units: dict[str, Unit] = {
            "meaning": "text",
            "loglik": "number",
            "statistic": "number",
            "p_value": "p_value",
            "converged": "text",
        }
        note = "Each has one degree of freedom. A small p-value rejects the restriction."
        return {"restrictions": table(self.tests, "Likelihood-ratio tests", units=units, note=note)}


def likelihood_ratio(restricted: Fit, full: Fit) -> LikelihoodRatio:
    """Test a model against a larger one that contains it: twice the gain in log-likelihood is chi-square.

    Where the smaller model holds a parameter on a bound of the larger, such as a beta of 0 or the normal's
    infinite nu, the p-value is the mean of those with the full degrees of freedom and with one fewer. With
    several such parameters that is conservative. GARCH is not contained in a long-memory model,
    whose recursion starts differently: `nested_tests` holds d at 1 instead.

    >>> from fundkeel import volatility
    >>> truth = {"mu": 0.0, "omega": 0.1, "alpha": 0.1, "beta": 0.8, "nu": 5}
    >>> returns = volatility.simulate(truth, rows=900, dist="t")
    >>> normal, student = volatility.fit(returns, dist="normal"), volatility.fit(returns, dist="t")
    >>> volatility.likelihood_ratio(normal, student).p_value < 0.001
    True
    """
    _require_estimate("restricted", restricted)
    _require_estimate("full", full)
    if not np.array_equal(restricted._days.returns, full._days.returns):
        raise InputError("restricted and full were fitted to different returns. Fit both to the same ones.")
    small, large = restricted.model, full.model
    smaller, larger = parameters_of(small), parameters_of(large)
    added = sorted(set(larger.free.tolist()) - set(smaller.free.tolist()))
    family = large._variance.family
    if not (
        small._variance.family in (family, *_CONTAINS.get(family, ()))
        and len(larger.free) - len(smaller.free) == len(added) > 0
        and (small._variance.family != "riskmetrics" or family == "riskmetrics" or large._variance.p > 0)
        and (small.presample, small.truncation, small.positivity)
        == (large.presample, large.truncation, large.positivity)
    ):
        raise InputError(
            f"{small.name} is not a restriction of {large.name} with the same options. "
            "Give the smaller model first, or compare their criteria instead."
        )
    gain = full.loglik - restricted.loglik
    # The t stops at 500 degrees of freedom, so it can fall a little short of the normal.
    if gain < -_slack(full) and at.INVERSE_NU not in added:
        raise SolverError(
            f"{large.name} scores {-gain:.3g} below its restriction, so its fit is not the highest maximum. "
            "Fit it again with initial taken from the restricted fit."
        )
    on_bound = any(smaller.neutral[slot] <= larger.bounds[0, slot] for slot in added)
    statistic = max(2 * gain, 0.0)
    return LikelihoodRatio(
        statistic=statistic, degrees=len(added), p_value=_p_value(statistic, len(added), on_bound)
    )


def nested_tests(fit: Fit) -> NestedTests:
    """Test each simplification of a fit by estimating the model again with one parameter held.

    For HYGARCH, `log_alpha = 0` asks whether it adds anything to FIGARCH, and `d = 1` whether it adds
    anything to GARCH. That value of d is a bound unless `positivity="path"`, so its p-value is halved.

    >>> from fundkeel import volatility
    >>> truth = {"mu": 0.0, "omega": 0.1, "alpha": 0.1, "beta": 0.8}
    >>> returns = volatility.simulate(truth, rows=900, dist="normal")
    >>> volatility.nested_tests(volatility.fit(returns, variance="hygarch")).tests.index.tolist()
    ['log_alpha = 0', 'd = 1', 'log_xi = 0']
    """
    _require_estimate("fit", fit)
    problem, is_egarch = fit._problem(), fit.model._variance.family == "egarch"
    rows = {}
    for name, slot, value, meaning in _RESTRICTIONS:
        if name not in fit.params.index or name == ("gamma" if is_egarch else "alpha"):
            continue
        summit = _restricted_maximum(problem, fit, slot, value)
        loglik = problem.in_units(summit.loglik) if summit else np.nan
        converged = summit is not None and summit.converged and loglik < fit.loglik + _slack(fit)
        statistic = max(2 * (fit.loglik - loglik), 0.0) if converged else np.nan
        p_value = (
            _p_value(statistic, 1, name == "d" and fit.model.positivity == "weights") if converged else np.nan
        )
        rows[f"{name} = {value}"] = (meaning, loglik, statistic, p_value, converged)
    columns = ["meaning", "loglik", "statistic", "p_value", "converged"]
    tests = pd.DataFrame(list(rows.values()), pd.Index(rows, name="restriction"), columns)
    failed = [label for label, row in rows.items() if not row[-1]]
    message = f"No test of {listing(failed)}: that fit did not converge, or rose above the full one."
    return NestedTests(notices=(warning("not_converged", message),) if failed else (), tests=tests)


def _restricted_maximum(problem: Problem, fit: Fit, slot: int, value: float) -> Summit | None:
    bounds = problem.parameters.bounds.copy()
    bounds[:, slot] = value
    found = Search(problem)
    found.climb_from([fit._theta, *variance_starts(problem, fit._theta)], bounds=bounds)
    return found.rivals()[0] if found.summits else None


def _slack(fit: Fit) -> float:
    """How far a fit may lie below the highest point. With delta under 1, the top is many small cusps."""
    return 0.25 if fit._theta[at.DELTA] < 1 else 1e-3


def _require_estimate(name: str, fit: Any) -> None:
    if not isinstance(fit, Fit) or not fit.estimated:
        raise InputError(f"{name} must be a result of volatility.fit.")
    if not fit.converged:
        raise InputError(f"{name} did not converge, so it cannot be tested. Try a simpler model.")


def _p_value(statistic: float, degrees: int, on_bound: bool) -> float:
    from scipy.special import chdtrc

    if statistic < 1e-6:
        return 1.0
    one_fewer = chdtrc(degrees - 1, statistic) if degrees > 1 else 0.0
    return float((chdtrc(degrees, statistic) + one_fewer) / 2 if on_bound else chdtrc(degrees, statistic))
