"""`fundkeel backtest`: an allocation rule walked through history."""

import pandas as pd

from fundkeel import allocation
from fundkeel.core import frequency
from fundkeel.core.errors import InputError, listing
from fundkeel.core.notices import info
from fundkeel.jobs.allocation_rule import load_returns, load_strategy
from fundkeel.jobs.regime_signal import load_signal
from fundkeel.jobs.workspace import Workspace
from fundkeel.options.backtest import BacktestOptions, spans_of


def run(options: BacktestOptions, workspace: Workspace) -> allocation.Backtest:
    month_end = None if options.end is None else pd.Period(options.end, "M").end_time.date()
    returns = load_returns(workspace, "returns", end=month_end)
    last_date = returns.index[-1].date()
    if options.end is not None and options.end < last_date:
        message = (
            f"The whole of {options.end:%Y-%m} is held, up to {last_date}, because the backtest counts in "
            "months."
        )
        workspace.notices.append(info("whole_months", message))
    if options.seed and not (options.has_regime or options.restarts or options.method == "thesis-literal"):
        workspace.notices.append(info("option_unused", "seed has no effect on this strategy."))
    periods = frequency.periods_per_year(returns.index, options.periods_per_year)
    # The first decision may fall just inside the month before the first that is held.
    since = pd.Period(options.start or returns.index[0], "M") - 1
    return allocation.backtest(
        returns,
        load_strategy(options, workspace, returns.columns, periods),
        signal=load_signal(options, workspace, until=last_date, start=since) if options.has_regime else None,
        window=options.window,
        start=options.start,
        end=options.end,
        rebalance=options.rebalance,
        lag=options.lag,
        cost_bps=dict.fromkeys(returns.columns, options.cost_bps) | (options.asset_cost_bps or {}),
        cash_rate=options.cash_rate,
        periods={name: spans_of(text) for name, text in (options.periods or {}).items()},
        cost_grid=(*options.cost_grid, options.cost_bps),
        confidence_grid=(*options.confidence_grid, options.confidence) if options.confidence_grid else (),
        benchmark=_benchmark(options, workspace),
        periods_per_year=periods,
        workers=workspace.workers,
    )


def _benchmark(options: BacktestOptions, workspace: Workspace) -> pd.Series | None:
    if options.benchmark is None:
        return None
    returns = load_returns(workspace, "benchmark")
    if returns.shape[1] > 1:
        raise InputError(
            f"{options.benchmark} holds several series: {listing(returns.columns)}. "
            f"Choose one with the reading override benchmark.series={returns.columns[0]}."
        )
    return returns.iloc[:, 0]
