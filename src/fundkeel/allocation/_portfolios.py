"""The public ways to choose a portfolio from one sample."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from fundkeel.allocation import _calendar, _covariance, _samples
from fundkeel.allocation._allocation import Allocation
from fundkeel.allocation._decision import decide, problem_of
from fundkeel.allocation._mandate import Mandate
from fundkeel.allocation._problem import Setting
from fundkeel.allocation._strategy import Strategy, check_strategy, signal_notices
from fundkeel.core import checks, frequency
from fundkeel.core.errors import InputError
from fundkeel.core.notices import info, merged, warning
from fundkeel.risk import NoFitError, scenario_probabilities

if TYPE_CHECKING:
    from fundkeel.regimes import RegimeSignal

_FREE = Mandate()
_NO_LOSS = warning(
    "no_loss_in_tail",
    "CVaR is below zero: the mean return in this sample outweighs the tail, as it does for bills or in a "
    "short history. There is no risk to share out, and no promise that the future holds none.",
)


def allocate(
    returns: Any,
    strategy: Strategy | None = None,
    *,
    window: int | None = None,
    holdings: Any = None,
    signal: "RegimeSignal | None" = None,
    probabilities: Any = None,
    periods_per_year: float | None = None,
) -> Allocation:
    """The portfolio that any `Strategy` (by default MCC) holds after the last row of `returns`.

    It is estimated on the last `window` rows, by default all. `holdings` are today's weights or amounts, from
    which the trades follow. With a `signal` from `regimes.signal`, the cap holds only if the coming month is
    turbulent. `probabilities` weight the rows.

    >>> returns = pd.DataFrame({"shares": [0.03, -0.03, 0.03, -0.03], "bonds": [0.01, 0.01, -0.01, -0.01]})
    >>> found = allocate(returns, Strategy(method="min-variance"), holdings={"shares": 0.6, "bonds": 0.4})
    >>> found.trades.round(4).to_dict()
    {'shares': -0.5, 'bonds': 0.5}
    """
    strategy = check_strategy(strategy, has_signal=_calendar.check_signal(signal))
    least = 4 if strategy.rule.is_cornish_fisher or strategy.cap is not None else 2
    given = returns
    returns = _samples.in_date_order(returns)
    values, dates, assets = checks.finite_table("returns", returns, min_rows=least)
    chances = _chances(probabilities, given, dates, strategy)
    notices = []
    if window is not None:
        if checks.whole("window", window, at_least=least) > len(values):
            message = f"The window is {window:,} rows, but there are only {len(values):,}. All were used."
            notices.append(info("short_window", message))
        values, dates = values[-window:], dates[-window:]
        chances = None if chances is None else scenario_probabilities(chances[-window:], dates)
    if periods_per_year is not None or strategy.mandate.min_return is not None:
        periods_per_year = frequency.periods_per_year(dates, periods_per_year)
    held, value, about_holdings = (
        (None, None, []) if holdings is None else _samples.holdings_of(holdings, assets)
    )
    if held is None and strategy.mandate.max_turnover is not None:
        raise InputError("max_turnover needs holdings, the weights that are held today.")
    month = None if signal is None else _calendar.coming_month(signal, dates)

    wants_cvar = strategy.cap is not None or signal is not None
    problem = problem_of(
        Setting.of(strategy, assets, periods_per_year, wants_cvar=wants_cvar), values, held, chances
    )
    position = decide(problem, 1.0 if signal is None else float(signal.weight[month]))
    notices += [*_samples.sample_notices(values, assets), *about_holdings]
    if position.risk < 0:
        notices.append(_NO_LOSS)
    try:
        holdings_risk = None if held is None else problem.position(held).risk
    except NoFitError as error:
        holdings_risk = None
        notices.append(warning("no_holdings_risk", f"The risk of the holdings is not given. {error}"))
    return Allocation(
        weights=pd.Series(position.weights, assets, name="weight", copy=False),
        contributions=pd.Series(position.contributions, assets, name="contribution", copy=False),
        risk=position.risk,
        status=position.status,
        strategy=strategy,
        cvar=position.cvar,
        tail=position.tail,
        dates=dates,
        periods_per_year=periods_per_year,
        holdings=None if held is None else pd.Series(held, assets, name="held"),
        holdings_risk=holdings_risk,
        value=value,
        signal=signal,
        month=month,
        notices=merged(position.notices, notices, signal_notices(strategy, signal)),
    )


def _chances(probabilities: Any, given: Any, dates: pd.Index, strategy: Strategy) -> Any:
    """Unlabelled probabilities follow the rows in the order that they were given, not in date order."""
    if probabilities is None:
        return None
    if strategy.method == "thesis-literal":
        raise InputError("The method 'thesis-literal' takes no probabilities. Use 'mcc'.")
    rows = given.index if isinstance(given, pd.DataFrame | pd.Series) else dates
    chances = scenario_probabilities(probabilities, rows)
    return chances if rows.equals(dates) else pd.Series(chances, rows).sort_index().to_numpy()


def min_concentration(
    returns: Any,
    *,
    estimator: str = "corrected",
    confidence: float = 0.95,
    horizon: int = 1,
    horizon_rule: str = "sqrt",
    cap: float | None = None,
    mandate: Mandate = _FREE,
    probabilities: Any = None,
    restarts: int = 0,
    seed: int = 0,
) -> Allocation:
    """MCC: the weights whose largest CVaR contribution is least (Boudt, Carl and Peterson, 2013).

    The search starts from equal contributions, which is usually the answer, and is local. With a `cap`, CVaR
    over the horizon must not exceed it; if nothing meets it, minimum CVaR is held and `status` says so.

    >>> import numpy as np
    >>> returns = np.random.default_rng(0).standard_t(6, (1000, 3)) * [0.01, 0.005, 0.002]
    >>> min_concentration(returns, horizon=21).shares.round(4).tolist()
    [0.3333, 0.3333, 0.3333]
    >>> min_concentration(returns, horizon=21, cap=0.021).status
    'cap_binding'
    """
    strategy = Strategy(
        estimator=estimator,
        confidence=confidence,
        horizon=horizon,
        horizon_rule=horizon_rule,
        cap=cap,
        mandate=mandate,
        restarts=restarts,
        seed=seed,
    )
    return allocate(returns, strategy, probabilities=probabilities)


def min_cvar(
    returns: Any,
    *,
    estimator: str = "corrected",
    confidence: float = 0.95,
    horizon: int = 1,
    horizon_rule: str = "sqrt",
    mandate: Mandate = _FREE,
    probabilities: Any = None,
) -> Allocation:
    """The weights of least CVaR. For `historical`, the linear programme of Rockafellar and Uryasev (2000).

    >>> returns = [[0.02, -0.01], [-0.02, 0.01], [0.04, -0.02], [-0.04, 0.02]]
    >>> min_cvar(returns, estimator="historical", confidence=0.75).weights.round(4).tolist()
    [0.3333, 0.6667]
    """
    strategy = Strategy(
        method="min-cvar",
        estimator=estimator,
        confidence=confidence,
        horizon=horizon,
        horizon_rule=horizon_rule,
        mandate=mandate,
    )
    return allocate(returns, strategy, probabilities=probabilities)


def risk_budget(
    returns: Any = None,
    budgets: Any = None,
    *,
    covariance: Any = None,
    measure: str | None = None,
    estimator: str = "corrected",
    confidence: float = 0.95,
    horizon: int = 1,
    horizon_rule: str = "sqrt",
    cap: float | None = None,
    mandate: Mandate = _FREE,
    probabilities: Any = None,
) -> Allocation:
    """The weights whose shares of risk are in proportion to `budgets`; without them, risk parity.

    They minimise risk(x) - Σ b ln x (Maillard, Roncalli and Teiletche, 2010). `measure` is `cvar` or
    `volatility`; it defaults to CVaR from `returns` and to volatility from a `covariance`. Where a mandate or
    a cap forbids the budgets, the largest contribution per unit of budget is minimised, with a warning.

    >>> returns = pd.DataFrame({"shares": [0.03, -0.03, 0.03, -0.03], "bonds": [0.01, 0.01, -0.01, -0.01]})
    >>> risk_budget(returns, measure="volatility").weights.round(4).to_dict()
    {'shares': 0.25, 'bonds': 0.75}
    """
    if (returns is None) == (covariance is None):
        raise InputError("Give either returns or covariance.")
    strategy = Strategy(
        method="risk-budget",
        measure="volatility" if measure is None and returns is None else measure,
        estimator=estimator,
        confidence=confidence,
        horizon=horizon,
        horizon_rule=horizon_rule,
        budgets=budgets,
        cap=cap,
        mandate=mandate,
    )
    is_plain = strategy.measure == "volatility" and mandate.is_free and cap is None and probabilities is None
    if covariance is None:
        quick = _covariance.from_returns(returns, strategy) if is_plain and horizon == 1 else None
        return quick or allocate(returns, strategy, probabilities=probabilities)
    if not is_plain or horizon_rule == "overlapping":
        raise InputError(
            "A covariance gives only budgets of volatility, with no mandate, cap, probabilities or "
            "overlapping horizon. Give returns instead."
        )
    return _covariance.from_covariance(covariance, strategy)
