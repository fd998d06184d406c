"""One strategy on one sample: its portfolio without the cap, and then with it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from fundkeel.allocation import _cap
from fundkeel.allocation._convex import least_historical_cvar, least_quadratic
from fundkeel.allocation._limits import Limits, Turnover, feasible_weights
from fundkeel.allocation._mandate import limits_of
from fundkeel.allocation._parity import (
    RisklessError,
    breakdown,
    budgets_of,
    is_artefact,
    main_assets,
    parity,
    refuse_riskless,
)
from fundkeel.allocation._position import Position
from fundkeel.allocation._sqp import Cap, Goal, Reached, contribution_jacobian, refine
from fundkeel.allocation._strategy import Strategy
from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InfeasibleError, InputError, SolverError, listing
from fundkeel.core.notices import Notice, info, merged, warning
from fundkeel.risk import NoFitError, RiskModel, assess

_UNCONVERGED = warning(
    "search_not_converged",
    "The search ran out of steps. The portfolio meets every limit, but a better one may exist.",
)


@dataclass(frozen=True, eq=False)
class Setting:
    """A strategy matched to the assets: whatever is the same for every sample."""

    strategy: Strategy
    assets: pd.Index
    limits: Limits
    budgets: Floats | None
    target: Floats | None
    periods_per_year: float | None
    wants_cvar: bool

    @classmethod
    def of(
        cls, strategy: Strategy, assets: pd.Index, periods_per_year: float | None, *, wants_cvar: bool
    ) -> "Setting":
        budgets = budgets_of(strategy.budgets, assets) if strategy.method in ("mcc", "risk-budget") else None
        target = np.full(len(assets), 1 / len(assets)) if strategy.method == "equal-weight" else None
        if strategy.method == "fixed":
            target = checks.by_label("weights", strategy.weights, assets, absent=0.0)
            if not abs(target.sum() - 1) <= 1e-3 or np.abs(target).max() > 10:
                raise InputError(f"weights must be decimals that sum to 1, and they sum to {target.sum():g}.")
            target = target / target.sum()
        limits = limits_of(strategy.mandate, assets)
        if target is not None and (target < 0).any() and not limits.lower.any():
            raise InputError(
                f"weights is short of {listing(assets[target < 0])}. Allow that with min_weight."
            )
        if budgets is not None and not budgets.all():
            limits = limits.without(
                budgets == 0, [f"a budget of 0 for {asset}" for asset in assets[budgets == 0]]
            )
        return cls(strategy, assets, limits, budgets, target, periods_per_year, wants_cvar)


class Problem:
    def __init__(
        self,
        setting: Setting,
        returns: Floats,
        holdings: Floats | None = None,
        probabilities: Floats | None = None,
    ) -> None:
        self.setting, self.strategy = setting, setting.strategy
        self.model = RiskModel(returns, self.strategy.rule, probabilities)
        self.limits, mandate = setting.limits, self.strategy.mandate
        if mandate.min_return is not None and setting.periods_per_year is not None:
            means = np.average(returns, axis=0, weights=probabilities) * setting.periods_per_year
            self.limits = self.limits.with_min_return(means, mandate.min_return)
        if mandate.max_turnover is not None and holdings is not None:
            self.limits = replace(self.limits, turnover=Turnover(holdings, mandate.max_turnover))

    @cached_property
    def cvar_model(self) -> RiskModel:
        if self.model.rule.measure == "cvar":
            return self.model
        return RiskModel(self.model.single_rows, self.strategy.cvar_rule, self.model.probabilities)

    @cached_property
    def goal(self) -> Goal:
        if self.strategy.method != "inverse-volatility":
            return Goal(self.setting.budgets, self.setting.target)
        stdevs = self.model.stdevs
        if not stdevs.all():
            refuse_riskless(self.setting.assets[stdevs == 0], "volatility", together=False)
        return Goal(target=(1 / stdevs) / (1 / stdevs).sum())

    def position(self, weights: Floats, *notices: Notice, shares: Floats | None = None) -> Position:
        """Any weights, measured and checked as the strategy's own are."""
        point = self.model.at(weights)
        tail, doubts = assess(self.model, point)
        cvar = point.risk if self.model.rule.measure == "cvar" else None
        if cvar is None and self.setting.wants_cvar:
            try:
                cvar_point = self.cvar_model.at(weights)
            except NoFitError as error:
                if self.strategy.cap is not None:
                    raise
                doubts = (*doubts, warning("no_cvar_estimate", str(error)))
            else:
                cvar, (tail, doubts) = cvar_point.risk, assess(self.cvar_model, cvar_point)
        return Position(
            weights=weights,
            contributions=point.contributions if shares is None else shares * point.risk,
            risk=point.risk,
            cvar=cvar,
            tail=tail,
            notices=merged(notices, doubts),
        )

    @cached_property
    def calm(self) -> Position:
        """The strategy's portfolio without its cap."""
        if self.goal.budgets is not None:
            return self._restarted(self._spread(self.goal.budgets))
        if self.goal.target is not None:
            return self._near(self.goal.target)
        return self.least_cvar if self.strategy.method == "min-cvar" else self._least_variance()

    @cached_property
    def turbulent(self) -> Position:
        """The strategy's portfolio with its cap, or with whatever else it does in turbulent months."""
        if self.strategy.when_turbulent == "min-cvar":
            return self.least_cvar
        cap, calm = self.strategy.cap, self.calm
        if cap is None or (calm.cvar is not None and calm.cvar <= cap):
            return calm
        if self.strategy.method != "min-cvar":
            if self.cvar_model.rule.is_historical:
                raise _jumps(f"the cap of {cap:g}")
            limit = Cap(self.cvar_model, cap)
            # The solver takes hundreds of steps to give up on a cap that minimum CVaR rules out in ten.
            found = refine(self.model, self.goal, calm.weights, self.limits, limit, patience=40)
            if found is None and (least := self.least_cvar).cvar is not None and least.cvar <= cap:
                found = refine(self.model, self.goal, calm.weights, self.limits, limit)
                found = found or refine(self.model, self.goal, least.weights, self.limits, limit)
                found = found or Reached(least.weights, False)
            if found is not None:
                capped = self._restarted(self._finished(found, f"the cap of {cap:g}"), limit)
                return _cap.binding(capped, calm, cap)
        return _cap.infeasible(self.least_cvar, self.strategy, self.position)

    @cached_property
    def least_cvar(self) -> Position:
        model = self.cvar_model
        if model.rule.is_historical:
            found = self.position(least_historical_cvar(model, self.limits))
            if broken := self.limits.broken(found.weights, found.contributions):
                raise _jumps(broken)
            return found
        start = least_quadratic(model.covariance, np.zeros(len(model.sizes)), self.limits)
        try:
            found_from = self._search(Goal(model=model), start)
        except NoFitError:
            found_from = self._search(Goal(model=model), self._evenly())
        return self._finished(found_from)

    def _least_variance(self) -> Position:
        found = self.position(
            least_quadratic(self.model.covariance, np.zeros(len(self.model.sizes)), self.limits)
        )
        if self.limits.broken(found.weights, found.contributions):
            return self._finished(self._search(self.goal, found.weights))
        return found

    def _near(self, target: Floats) -> Position:
        found = self.position(target)
        broken = self.limits.broken(target, found.contributions)
        if broken is None:
            return found
        moved = info(
            "moved_into_mandate", f"The weights would break {broken}, so the nearest allowed are held."
        )
        found = self.position(least_quadratic(np.eye(len(target)), target, self.limits), moved)
        if broken := self.limits.broken(found.weights, found.contributions):
            if self.model.rule.is_historical:
                raise _jumps(broken)
            return self.position(self._search(self.goal, found.weights).weights, moved)
        return found

    def _spread(self, budgets: Floats) -> Position:
        """Meet the budgets exactly if the limits allow; otherwise make the largest excess over them least."""
        try:
            ideal = parity(self.model, budgets, self.setting.assets)
        except RisklessError:
            if (
                self.strategy.method != "mcc"
                or self.strategy.mandate.is_free
                or self.model.rule.is_historical
            ):
                raise
            found = self._finished(self._search(self.goal, self._evenly()))
            if found.risk <= 1e-9 * float(self.model.stdevs.max()):
                raise
            return found
        found = self.position(ideal.weights, shares=ideal.shares)
        broken = self.limits.broken(found.weights, found.contributions)
        if broken and self.model.rule.is_historical:
            feasible_weights(self.limits)
            raise _jumps(broken)
        if not broken and ideal.converged and self._is_stationary(found):
            return found
        found = self._finished(self._search(self.goal, ideal.weights), broken or "a jump in the estimator")
        if found.risk <= 0:
            refuse_riskless(self._leaders(found.weights), self.model.rule.name)
        return found

    def _leaders(self, weights: Floats) -> pd.Index:
        return main_assets(np.abs(weights) * self.model.stdevs, self.setting.assets)

    def _is_stationary(self, equal: Position) -> bool:
        """Equal contributions are MCC when no move lowers all of them, so that no multiplier is negative."""
        if self.strategy.method != "mcc" or self.model.rule.is_historical:
            return True
        jacobian = contribution_jacobian(self.model, self.model.at(equal.weights))
        try:
            multipliers = np.linalg.solve(jacobian.T, np.ones(len(jacobian)))
        except np.linalg.LinAlgError:
            return False
        return bool((multipliers * multipliers.sum() >= 0).all())

    def _evenly(self) -> Floats:
        count = len(self.model.sizes)
        return least_quadratic(np.eye(count), np.full(count, 1 / count), self.limits)

    def _search(self, goal: Goal, start: Floats) -> Reached:
        try:
            found = refine(self.model, goal, start, self.limits)
        except NoFitError:
            found = None
        found = found or refine(self.model, goal, self._evenly(), self.limits)
        if found is not None:
            return found
        if self.limits.shares:
            names = listing(row.name for row in self.limits.shares)
            raise InfeasibleError(f"No portfolio was found that meets the mandate with {names}. Relax one.")
        raise SolverError("The search found no portfolio within the mandate. Try the gaussian estimator.")

    def _finished(self, found: Reached, obstacle: str | None = None) -> Position:
        position = self.position(found.weights, *(() if found.converged else (_UNCONVERGED,)))
        tail, budgets = position.tail, self.setting.budgets
        if tail is not None and tail.ratio < 0.01 and is_artefact(self.cvar_model, found.weights):
            raise breakdown(self.strategy.cvar_rule, self._leaders(found.weights))
        if obstacle is None or budgets is None or self.strategy.method != "risk-budget" or position.risk <= 0:
            return position
        gaps = position.contributions / position.risk - budgets
        worst = int(np.abs(gaps).argmax())
        if abs(gaps[worst]) < 1e-6:
            return position
        message = (
            f"The risk budgets cannot be met because of {obstacle}, so the largest contribution per unit of "
            f"budget was minimised. The widest gap is for {self.setting.assets[worst]}: "
            f"{gaps[worst] + budgets[worst]:.1%} of the risk against a budget of {budgets[worst]:.1%}."
        )
        return replace(position, notices=(warning("budgets_not_met", message), *position.notices))

    def _restarted(self, best: Position, cap: Cap | None = None) -> Position:
        """A restart counts only inside the estimator's domain: outside it, a low figure is an artefact."""
        if not self.strategy.restarts:
            return best
        random = np.random.default_rng(self.strategy.seed)
        for start in random.dirichlet(np.ones(len(best.weights)), self.strategy.restarts):
            try:
                found = refine(self.model, self.goal, start, self.limits, cap)
            except NoFitError:
                continue
            other = best if found is None else self._finished(found)
            is_sound = other.tail is not None and other.tail.in_domain and not other.tail.floor_active
            if (
                is_sound
                and other.risk > 0
                and other.contributions.max() < best.contributions.max() * (1 - 1e-7)
            ):
                best = other
        return best


def _jumps(limit: str) -> InputError:
    return InputError(
        f"Under the historical estimator the portfolio breaks {limit}, and its contributions jump, so they "
        "cannot be steered to meet it. Use the corrected estimator, or the method 'min-cvar' without limits "
        "on risk shares."
    )
