"""What a risk figure means: its measure, horizon and unit."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

from fundkeel.core import checks, frequency
from fundkeel.core.errors import InputError
from fundkeel.core.notices import Notice, warning
from fundkeel.core.units import Unit
from fundkeel.risk import RiskRule


@dataclass(frozen=True)
class Basis:
    """`periods` is the number of rows in a year, which only CVaR can do without."""

    rule: RiskRule
    periods: float | None
    money: bool = False
    assets: float | None = None
    active: bool = False
    notices: tuple[Notice, ...] = ()

    @property
    def is_cvar(self) -> bool:
        return self.rule.measure == "cvar"

    @property
    def normal_scale(self) -> float:
        """Risk per unit of one period's standard deviation, if returns are normal with no mean."""
        if self.is_cvar:
            return NormalDist().pdf(self.rule.normal_quantile) / self.rule.tail
        return math.sqrt(self.periods or 1.0)

    @property
    def unit(self) -> Unit:
        return "money" if self.money else "percent"

    @property
    def own_column(self) -> str:
        return "own_cvar" if self.is_cvar else "volatility"

    @property
    def correlation_column(self) -> str:
        return "tail_correlation" if self.is_cvar else "correlation"

    @property
    def name(self) -> str:
        if self.active:
            return "Active CVaR" if self.is_cvar else "Tracking error"
        return "CVaR" if self.is_cvar else "Volatility"

    @property
    def horizon(self) -> str:
        return frequency.span(1, self.periods or 0) if self.is_cvar else "1 year"

    @property
    def note(self) -> str:
        if not self.is_cvar:
            return f"{self.name} over 1 year."
        return f"{self.name} over {self.horizon} at {100 * self.rule.confidence:g}%, {self.rule.estimator}."


def checked_basis(
    measure: str,
    estimator: str | None,
    confidence: float,
    periods: Any,
    money: Any,
    assets: Any,
    benchmark: Any,
) -> Basis:
    """A risk model has no `estimator` to choose: its CVaR is Gaussian."""
    checks.choice("measure", measure, ("volatility", "cvar"))
    checks.choice("money", money, (False, True))
    if periods is not None:
        periods = checks.number("periods_per_year", periods, above=0, at_most=1e9)
    if assets is not None:
        assets = checks.number("assets", assets, above=0, at_most=1e18)
        if money:
            raise InputError("assets turns weights into money, so it cannot go with money=True. Drop one.")
    rule = RiskRule(
        measure=measure, estimator="gaussian" if estimator is None else estimator, confidence=confidence
    )
    changed = {"estimator": estimator not in (None, "historical"), "confidence": confidence != 0.95}
    unused = [name for name, is_changed in changed.items() if is_changed and measure != "cvar"]
    text = f"{' and '.join(unused)}: no effect on volatility. For the tail, give measure cvar."
    notices = (warning("option_unused", text),) if unused else ()
    return Basis(rule, periods, money, assets, benchmark is not None, notices)
