"""An allocation rule: what to optimise, how to measure risk, and within what limits."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from fundkeel.allocation._mandate import Mandate
from fundkeel.core import checks
from fundkeel.core.errors import InputError
from fundkeel.core.notices import Notice, warning
from fundkeel.risk import RiskRule

if TYPE_CHECKING:
    from fundkeel.regimes import RegimeSignal

METHODS = {
    "mcc": "minimum CVaR concentration",
    "risk-budget": "risk budgets",
    "min-cvar": "minimum CVaR",
    "min-variance": "minimum variance",
    "inverse-volatility": "inverse volatility",
    "equal-weight": "equal weights",
    "fixed": "fixed weights",
    "thesis-literal": "the thesis' literal reading",
}
_ONLY_MEASURE = {"mcc": "cvar", "min-cvar": "cvar", "thesis-literal": "cvar", "min-variance": "volatility"}


@dataclass(frozen=True, kw_only=True, eq=False)
class Strategy:
    """What `allocate` solves once and `backtest` solves at every rebalancing.

    `method` is `mcc` (the least largest CVaR contribution), `risk-budget` (shares of risk equal to `budgets`,
    by default all alike), `min-cvar`, `min-variance`, `inverse-volatility`, `equal-weight`, `fixed` (at
    `weights`), or `thesis-literal`, which is Lai's (2014) text as printed and is only for replication.
    `measure` is `cvar` or `volatility`. The risk options are those of `risk.portfolio_risk`.

    `cap` bounds CVaR over the horizon. If nothing meets it, `if_infeasible` holds the portfolio of
    `min-cvar`, scales that down into `cash`, or raises an `error`. Under a regime signal, `when_turbulent`
    applies the `cap` or moves to `min-cvar`. `restarts` adds seeded random starts to the search for MCC.

    >>> Strategy(method="risk-budget", measure="volatility", budgets={"shares": 2, "bonds": 1}).method
    'risk-budget'
    """

    method: str = "mcc"
    measure: str | None = None
    estimator: str = "corrected"
    confidence: float = 0.95
    horizon: int = 1
    horizon_rule: str = "sqrt"
    budgets: Any = None
    weights: Any = None
    mandate: Mandate = field(default_factory=Mandate)
    cap: float | None = None
    if_infeasible: str = "min-cvar"
    when_turbulent: str = "cap"
    restarts: int = 0
    seed: int = 0

    def __post_init__(self) -> None:
        method = checks.choice("method", self.method, METHODS)
        if self.measure is not None:
            checks.choice("measure", self.measure, ("cvar", "volatility"))
            if _ONLY_MEASURE.get(method, self.measure) != self.measure:
                raise InputError(
                    f"The method '{method}' measures {_ONLY_MEASURE[method]}. Leave measure out."
                )
        checks.choice("if_infeasible", self.if_infeasible, ("min-cvar", "cash", "error"))
        checks.choice("when_turbulent", self.when_turbulent, ("cap", "min-cvar"))
        checks.whole("restarts", self.restarts, at_least=0, at_most=1000)
        checks.whole("seed", self.seed, at_least=0)
        if not isinstance(self.mandate, Mandate):
            raise InputError(f"mandate must be an allocation.Mandate, not {self.mandate!r}.")
        if self.cap is not None:
            checks.number("cap", checks.rate("cap", self.cap, at_least=0, at_most=0.999), above=0)
        self._check_options_apply()

    def _check_options_apply(self) -> None:
        method, is_historical = self.method, self.rule.is_historical
        for is_wrong, message in (
            (self.budgets is not None and method != "risk-budget", "budgets needs the method 'risk-budget'."),
            (self.weights is not None and method != "fixed", "weights needs the method 'fixed'."),
            (self.weights is None and method == "fixed", "The method 'fixed' needs weights."),
            (
                self.restarts and (method != "mcc" or is_historical),
                "restarts needs the method 'mcc' and an estimator other than 'historical'.",
            ),
            (self.cap is None and self.if_infeasible != "min-cvar", "if_infeasible needs a cap."),
            (
                self.cap is not None and self.when_turbulent != "cap",
                "A cap has no effect when when_turbulent is 'min-cvar'. Leave one out.",
            ),
            (
                method == "thesis-literal" and (not self.mandate.is_free or self.horizon_rule != "sqrt"),
                "The method 'thesis-literal' takes no mandate and no other horizon_rule. Use 'mcc'.",
            ),
        ):
            if is_wrong:
                raise InputError(message)

    @cached_property
    def rule(self) -> RiskRule:
        """How the risk that the method shares out is measured."""
        return self._rule(self.measure or _ONLY_MEASURE.get(self.method, "cvar"))

    @cached_property
    def cvar_rule(self) -> RiskRule:
        return self._rule("cvar")

    def _rule(self, measure: str) -> RiskRule:
        return RiskRule(
            measure=measure,
            estimator=self.estimator,
            confidence=self.confidence,
            horizon=self.horizon,
            horizon_rule=self.horizon_rule,
        )


def check_strategy(strategy: Any, *, has_signal: bool) -> Strategy:
    if strategy is None:
        strategy = Strategy()
    if not isinstance(strategy, Strategy):
        raise InputError(f"strategy must be an allocation.Strategy, not {strategy!r}.")
    if not has_signal and strategy.when_turbulent != "cap":
        raise InputError("when_turbulent needs a regime signal.")
    return strategy


def signal_notices(strategy: Strategy, signal: "RegimeSignal | None") -> tuple[Notice, ...]:
    """The signal's own, and a warning if the strategy cannot act on it."""
    if signal is None:
        return ()
    if strategy.cap is not None or strategy.when_turbulent != "cap":
        return signal.notices
    message = (
        "The regime has no effect on the weights, because there is nothing to switch to. Give a cap, such as "
        "0.03, or set when_turbulent to 'min-cvar'."
    )
    return (warning("nothing_to_switch_to", message), *signal.notices)


def default_window(periods_per_year: float) -> int:
    """990 rows of daily data, as in the thesis, and otherwise ten years."""
    return 990 if periods_per_year >= 240 else max(round(10 * periods_per_year), 4)


def rows_in_month(periods_per_year: float) -> int:
    return max(round(periods_per_year / 12), 1)
