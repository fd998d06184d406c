"""Reasons to doubt a risk figure: the expansion's domain, a thin tail, and the scaling to the horizon."""

import math
from dataclasses import dataclass

import numpy as np

from fundkeel.core import notices
from fundkeel.core.arrays import Floats
from fundkeel.core.notices import Notice
from fundkeel.core.units import Unit, show
from fundkeel.risk._historical import tail_weights, var_weights
from fundkeel.risk._model import RiskModel, RiskPoint
from fundkeel.risk._rule import RiskRule, compounded
from fundkeel.risk._series import Moments

_FEWEST_TAIL_SCENARIOS = 5


@dataclass(frozen=True, kw_only=True)
class TailCheck:
    """How far a parametric VaR or CVaR can be trusted.

    `skewness` and `excess_kurtosis` are the portfolio's. `in_domain` says whether the Cornish-Fisher
    polynomial rises throughout, as a quantile function must. `floor_active` says that modified CVaR fell
    below VaR and was raised to it. `historical` is the historical figure on the same rows and horizon, and
    `ratio` the estimate over it (NaN unless that is a loss). `cubic` is the corrected estimator's (p, q).

    >>> from fundkeel.risk import portfolio_risk
    >>> returns = np.random.default_rng(0).standard_t(6, (1000, 1)) / 100
    >>> portfolio_risk(returns, [1.0]).tail.in_domain
    True
    """

    skewness: float
    excess_kurtosis: float
    in_domain: bool
    floor_active: bool
    historical: float
    ratio: float
    cubic: tuple[float, float] | None = None

    def rows(self, unit: Unit = "percent") -> dict[str, tuple[object, Unit]]:
        """The checks by label, each with its unit, as a summary table shows them."""
        return {
            "Historical figure": (self.historical, unit),
            "Ratio to the historical figure": (self.ratio, "number"),
            "Skewness": (self.skewness, "number"),
            "Excess kurtosis": (self.excess_kurtosis, "number"),
            "Within the estimator's domain": (self.in_domain, "text"),
            "Held at the VaR floor": (self.floor_active, "text"),
        }


def assess(
    model: RiskModel, point: RiskPoint, *, unit: Unit = "percent"
) -> tuple[TailCheck | None, tuple[Notice, ...]]:
    """The check of a parametric VaR or CVaR, and every notice that the figure should carry."""
    rule, moments = model.rule, point.series.moments
    found = _scaling_notices(model, point, unit)
    if rule.is_historical:
        return None, (*_thin_tail_notices(model, point), *found)
    if rule.measure == "volatility" or moments is None:
        return None, found
    check = _tail_check(model, point, moments)
    return check, (*_domain_notices(rule, point.risk, check, unit), *found)


def _historical(returns: Floats, rule: RiskRule, probabilities: Floats | None = None) -> float:
    pick = tail_weights if rule.measure == "cvar" else var_weights
    return -float(pick(-returns, rule.confidence, probabilities) @ returns)


def _tail_check(model: RiskModel, point: RiskPoint, moments: Moments) -> TailCheck:
    rule = model.rule
    historical = rule.spread_scale * _historical(point.returns, rule, model.probabilities)
    historical -= (rule.mean_scale - rule.spread_scale) * float(model.chances @ point.returns)
    return TailCheck(
        skewness=moments.skewness,
        excess_kurtosis=moments.kurtosis,
        in_domain=moments.multiplier.in_domain,
        floor_active=moments.multiplier.floor_active,
        historical=historical,
        ratio=point.risk / historical if historical > 0 else math.nan,
        cubic=moments.multiplier.cubic,
    )


def _domain_notices(rule: RiskRule, risk: float, check: TailCheck, unit: Unit) -> list[Notice]:
    if check.in_domain and not check.floor_active:
        return []
    relation = "against" if math.isnan(check.ratio) else f"which is {check.ratio:.2f} times"
    other = "corrected or historical" if rule.estimator == "modified" else "historical"
    comparison = (
        f"It gives a {rule.name} of {show(risk, unit)}, {relation} the historical "
        f"{show(check.historical, unit)}. If the gap matters, use the {other} estimator."
    )
    found = []
    if not check.in_domain:
        message = (
            f"Skewness {check.skewness:.2f} and excess kurtosis {check.excess_kurtosis:.2f} are outside the "
            f"valid domain of the {rule.estimator} Cornish-Fisher estimator. {comparison}"
        )
        found.append(notices.warning("cornish_fisher_domain", message))
    if check.floor_active:
        message = f"The modified estimator put CVaR below VaR, so CVaR is held at VaR. {comparison}"
        found.append(notices.warning("var_floor_active", message))
    return found


def _thin_tail_notices(model: RiskModel, point: RiskPoint) -> list[Notice]:
    rule, found = model.rule, []
    weights = tail_weights(-point.returns, rule.confidence, model.probabilities)
    effective = 1 / float(weights @ weights)
    if effective < _FEWEST_TAIL_SCENARIOS - 1e-6:
        message = (
            f"The historical {rule.name} rests on a tail of about {effective:.1f} scenarios. "
            "Give a longer history or a lower confidence."
        )
        found.append(notices.warning("few_tail_scenarios", message))
    if rule.measure == "var" and len(point.weights) > 1:
        message = "Contributions to historical VaR are those of the one scenario at VaR. CVaR's are steadier."
        found.append(notices.info("var_from_one_scenario", message))
    return found


def _scaling_notices(model: RiskModel, point: RiskPoint, unit: Unit) -> tuple[Notice, ...]:
    """Lo and MacKinlay's variance ratio, when it is both significant and large enough to matter."""
    rule, rows, span = model.rule, len(point.returns), model.rule.horizon
    if span == 1 or rule.rows_compounded > 1 or model.probabilities is not None or rows < 8 * span:
        return ()
    centred = point.returns - point.returns.mean()
    variance = float(centred @ centred) / (rows - 1)
    if math.sqrt(variance) <= 1e-13 * float(np.abs(point.weights) @ model.sizes):
        return ()
    running = np.concatenate(([0.0], np.cumsum(centred)))
    sums = running[span:] - running[:-span]
    ratio = float(sums @ sums) / (span * len(sums) * (1 - span / rows) * variance)
    standard_error = math.sqrt(2 * (2 * span - 1) * (span - 1) / (3 * span * rows))
    if abs(ratio - 1) < 2.5 * standard_error or 0.8 < math.sqrt(ratio) < 1.25:
        return ()
    message = (
        f"The returns are autocorrelated: over {span} rows their volatility is {math.sqrt(ratio):.2f} times "
        f"what scaling one row implies, so the {rule.name} of {show(point.risk, unit)} may be too "
        f"{'low' if ratio > 1 else 'high'}."
    )
    if rule.measure != "volatility" and model.sizes.max() < 1:
        actual = _historical(compounded(model.single_rows, span) @ point.weights, rule)
        message += f" On actual {span}-row returns the historical figure is {show(actual, unit)}."
    return (notices.warning("autocorrelated_returns", f"{message} Consider horizon_rule 'overlapping'."),)
