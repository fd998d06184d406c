"""A strategy walked through history, with what it takes to judge the outcome."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from fundkeel.allocation import _evidence, _samples
from fundkeel.allocation._calendar import Calendar, calendar_of, check_signal
from fundkeel.allocation._description import check_compoundable, describe
from fundkeel.allocation._history import Backtest, Track
from fundkeel.allocation._ledger import Ledger
from fundkeel.allocation._metrics import Judge, Record, herfindahl, named_months
from fundkeel.allocation._problem import Setting
from fundkeel.allocation._strategy import Strategy, check_strategy, default_window, signal_notices
from fundkeel.allocation._walk import Walker, recurring_notices
from fundkeel.core import checks, frequency
from fundkeel.core.arrays import Bools, Floats
from fundkeel.core.errors import InputError
from fundkeel.core.months import dates_of
from fundkeel.core.notices import Notice, info, merged, warning
from fundkeel.core.parallel import Workers

if TYPE_CHECKING:
    from fundkeel.regimes import RegimeSignal

_BASIS_POINT = 1e-4
_NO_TRADES = info(
    "never_rebalanced",
    "The first portfolio is held throughout, so costs, a lag, a limit on turnover and later signals have no "
    "effect.",
)


def backtest(
    returns: Any,
    strategy: Strategy | None = None,
    *,
    signal: "RegimeSignal | None" = None,
    window: int | None = None,
    start: Any = None,
    end: Any = None,
    rebalance: str | int = "monthly",
    lag: int = 0,
    cost_bps: float | Mapping[Any, float] = 0.0,
    cash_rate: float = 0.0,
    periods: Mapping[str, Any] | None = None,
    cost_grid: Iterable[float] = (0, 10, 25, 50),
    confidence_grid: Iterable[float] = (),
    benchmark: pd.Series | None = None,
    periods_per_year: float | None = None,
    workers: Workers | None = None,
) -> Backtest:
    """Hold `strategy` through the months `start` to `end`, each time estimating on the `window` rows before.

    `window` defaults to 990 daily rows or ten years, and `start` to the first month with a full window.
    `rebalance` is a number of rows, or `daily`, `weekly`, `monthly`, `quarterly`, `half-yearly`, `yearly` or
    `never`. After the first purchase, which is free, a trade is made `lag` rows after its decision and costs
    `cost_bps` (one number, or by asset) of Σ|new - drifted weights|. `cash_rate` is earned by any cash and is
    the risk-free rate of the Sharpe ratio.

    With a `signal` there are three strategies: `base` without the cap, `switched` with it in turbulent
    months, and the control `always_on`. `periods` names sets of months, as `{"crisis": ("2007-10",
    "2009-03")}`. The grids repeat the test at other costs and confidences. `benchmark` is a market's returns,
    for the charts.

    >>> days = pd.bdate_range("2020-01-01", "2022-12-30")
    >>> returns = pd.DataFrame(np.random.default_rng(0).standard_t(5, (len(days), 2)) / 100, days)
    >>> found = backtest(returns, Strategy(horizon=21), window=500, cost_bps=10)
    >>> found.strategies["base"].metrics["months"]
    13
    """
    strategy = check_strategy(strategy, has_signal=check_signal(signal))
    values, rows, assets = checks.finite_table("returns", _samples.in_date_order(returns), min_rows=6)
    dates = dates_of("returns", rows)
    check_compoundable(values, dates, assets)
    frequency_of_rows = frequency.periods_per_year(dates, periods_per_year)
    window = (
        default_window(frequency_of_rows) if window is None else checks.whole("window", window, at_least=4)
    )
    lag = checks.whole("lag", lag, at_least=0, at_most=10**6)
    cash_rate = checks.rate("cash_rate", cash_rate)
    costs = _costs(cost_bps, assets)
    flat_costs = sorted({_cost("cost_grid", cost) for cost in _listed("cost_grid", cost_grid)})
    confidences = sorted({checks.confidence(level) for level in _listed("confidence_grid", confidence_grid)})
    calendar = calendar_of(
        dates, window=window, start=start, end=end, rebalance=rebalance, lag=lag, signal=signal
    )
    months = _periods(periods, calendar, signal)
    market = None if benchmark is None else _market(benchmark, calendar)

    ledger = Ledger(values, calendar, (1 + cash_rate) ** (1 / frequency_of_rows) - 1)
    walker = Walker(values, ledger, window, workers or Workers())
    judge = Judge(ledger, strategy, frequency_of_rows, cash_rate)
    shares = _shares(calendar, signal)

    run = _run(walker, Setting.of(strategy, assets, frequency_of_rows, wants_cvar=True), shares, costs)
    records = run.records
    accounts = {name: ledger.account(record.weights) for name, record in records.items()}
    by_confidence, doubts = _confidence_grid(run, confidences, judge, months["all"])

    evidence, break_even = None, None
    if signal is not None:
        placebos = _evidence.placebo_returns(
            ledger, run.targets["base"], run.targets["always_on"], shares["switched"], costs
        )
        monthly = {name: ledger.monthly(record.growth) for name, record in records.items()}
        evidence = _evidence.evidence(monthly, placebos, strategy.seed)
        break_even = _evidence.break_even_cost(ledger, accounts["base"], accounts["switched"])
    held = pd.DataFrame(values, dates, assets).iloc[calendar.first : calendar.stop]
    turbulent = held[np.isin(held.index.to_period("M"), calendar.months[months.get("turbulent", [])])]
    return Backtest(
        strategies={name: _track(record, judge, months["all"], assets) for name, record in records.items()},
        periods=_by_rows(
            {
                (period, name): judge.metrics(records[name], chosen)
                for period, chosen in months.items()
                for name in records
            },
            "period",
        ),
        evidence=evidence,
        costs=pd.DataFrame(
            {
                name: [
                    _evidence.annual_return_at(ledger, account, cost * _BASIS_POINT) for cost in flat_costs
                ]
                for name, account in accounts.items()
            },
            pd.Index(flat_costs, name="cost_bps"),
        ),
        break_even_bps=None if break_even is None else break_even / _BASIS_POINT,
        confidences=_by_rows(by_confidence, "confidence") if by_confidence else None,
        asset_returns=held,
        assets=describe(held, confidence=strategy.confidence),
        turbulent_assets=describe(turbulent, confidence=strategy.confidence) if len(turbulent) > 1 else None,
        benchmark=market,
        signal=signal,
        strategy=strategy,
        window=window,
        periods_per_year=frequency_of_rows,
        cash_rate=cash_rate,
        notices=merged(
            run.notices,
            _comparison_notices(records, shares, strategy, len(calendar.months)),
            doubts,
            [_NO_TRADES] if len(calendar.trades) == 1 else [],
            calendar.notices,
            _samples.sample_notices(values[max(calendar.first - window, 0) : calendar.first], assets),
            signal_notices(strategy, signal),
        ),
    )


class _Run(NamedTuple):
    """The walks of one setting. `again` repeats those that are compared, under another strategy."""

    targets: dict[str, Floats]
    records: dict[str, Record]
    notices: list[Notice]
    again: Callable[[Strategy], "_Run"]


def _run(walker: Walker, setting: Setting, shares: dict[str, Floats], costs: Floats) -> _Run:
    ledger, compared = walker.ledger, [name for name in shares if name != "always_on"]
    walks = dict(zip(shares, walker.walks(setting, list(shares.values())), strict=True))
    targets = {name: walker.targets(walk) for name, walk in walks.items()}
    return _Run(
        targets,
        {name: Record.of(walk, ledger.filled(targets[name]), ledger, costs) for name, walk in walks.items()},
        recurring_notices({name: walks[name] for name in compared}),
        lambda other: _run(
            walker, replace(setting, strategy=other), {name: shares[name] for name in compared}, costs
        ),
    )


def _confidence_grid(
    run: _Run, levels: list[float], judge: Judge, months: Bools
) -> tuple[dict[tuple[Any, str], dict[str, float]], list[Notice]]:
    """The metrics at each level, and their warnings. Autocorrelation is the same at every level."""
    metrics, doubts = {}, []
    for level in levels:
        strategy = replace(judge.strategy, confidence=level)
        other = run if level == judge.strategy.confidence else run.again(strategy)
        doubts += [
            replace(notice, message=f"At {100 * level:g}% confidence: {notice.message}")
            for notice in other.notices
            if other is not run and notice.level == "warning" and notice.code != "autocorrelated_returns"
        ]
        for name, record in other.records.items():
            if name != "always_on":
                metrics[level, name] = replace(judge, strategy=strategy).metrics(record, months)
    return metrics, doubts


def _listed(name: str, given: Any) -> list[Any]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"{name} must be a list of numbers, not {given!r}.")
    return list(given)


def _cost(name: str, basis_points: Any) -> float:
    return checks.number(name, basis_points, at_least=0, at_most=1000)


def _costs(cost_bps: Any, assets: pd.Index) -> Floats:
    each = (
        [cost_bps] * len(assets)
        if isinstance(cost_bps, Real)
        else checks.by_label("cost_bps", cost_bps, assets)
    )
    return np.array([_cost("cost_bps", cost) * _BASIS_POINT for cost in each])


def _shares(calendar: Calendar, signal: "RegimeSignal | None") -> dict[str, Floats]:
    """For each strategy, the share of the money under the turbulent rule at each decision."""
    always = np.ones(len(calendar.decisions))
    if signal is None:
        return {"base": always}
    switched = signal.weight.loc[calendar.signal_months].to_numpy(dtype=np.float64)
    return {"base": 0 * always, "switched": switched, "always_on": always}


def _periods(periods: Any, calendar: Calendar, signal: "RegimeSignal | None") -> dict[str, Bools]:
    named = named_months(periods, calendar.months)
    found = {"all": np.ones(len(calendar.months), dtype=bool), **named}
    if named:
        found["other"] = ~np.any(list(named.values()), axis=0)
    if signal is not None:
        found["turbulent"] = signal.turbulent.loc[calendar.months].to_numpy(dtype=bool)
        found["calm"] = ~found["turbulent"]
    return {name: chosen for name, chosen in found.items() if chosen.any()}


def _market(benchmark: Any, calendar: Calendar) -> pd.Series:
    """Its wealth at the end of each holding month."""
    values, rows, names = checks.finite_table("benchmark", _samples.in_date_order(benchmark))
    check_compoundable(values, rows, names)
    growth = pd.Series(1 + values[:, 0], dates_of("benchmark", rows).to_period("M")).groupby(level=0).prod()
    if len(names) > 1 or not calendar.months.isin(growth.index).all():
        raise InputError(
            f"benchmark must be one series with returns in every month from {calendar.months[0]} to "
            f"{calendar.months[-1]}."
        )
    return growth.loc[calendar.months].cumprod().rename("Benchmark" if names[0] == 0 else names[0])


def _track(record: Record, judge: Judge, months: Bools, assets: pd.Index) -> Track:
    ledger, calendar = judge.ledger, judge.ledger.calendar
    traded_on = calendar.dates[calendar.trades - 1].rename("date")
    closes = calendar.dates[calendar.first - 1 : calendar.stop].rename("date")
    decisions = {
        "status": record.statuses,
        "cvar": record.cvar,
        "turnover": record.turnover,
        "weight_herfindahl": herfindahl(record.weights),
        "risk_herfindahl": herfindahl(record.shares),
    }
    return Track(
        metrics=judge.metrics(record, months),
        returns=pd.Series(ledger.monthly(record.growth), calendar.months, name="return"),
        wealth=pd.Series(np.append(1.0, record.growth.cumprod()), closes, name="wealth"),
        weights=pd.DataFrame(record.weights, traded_on, assets),
        shares=pd.DataFrame(record.shares, traded_on, assets),
        decisions=pd.DataFrame(decisions, traded_on),
    )


def _by_rows(metrics: Mapping[tuple[Any, str], dict[str, float]], level: str) -> pd.DataFrame:
    return pd.DataFrame(metrics.values(), pd.MultiIndex.from_tuples(metrics, names=[level, "strategy"]))


def _comparison_notices(
    records: dict[str, Record], shares: dict[str, Floats], strategy: Strategy, months: int
) -> list[Notice]:
    if "switched" not in records:
        return []
    found = []
    if np.array_equal(records["base"].weights, records["switched"].weights):
        reason = (
            "the turbulent rule gave the same portfolio whenever it applied"
            if shares["switched"].any()
            else "no decision fell in a turbulent month"
        )
        found.append(info("switch_never_acted", f"The switch changed nothing, because {reason}."))
    if months < 3 * _evidence.BLOCK_MONTHS:
        message = f"{months} months are too few for an interval around the switch's effect. It needs 36."
        found.append(warning("too_short_for_evidence", message))
    if strategy.mandate.max_turnover is not None:
        message = "The placebo switches between the base and always-on weights without the limit on turnover."
        found.append(info("placebo_ignores_turnover", message))
    return found
