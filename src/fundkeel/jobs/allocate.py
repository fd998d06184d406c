"""`fundkeel allocate`: the weights to hold after the last date."""

import pandas as pd

from fundkeel import allocation
from fundkeel.core import frequency
from fundkeel.core.notices import info
from fundkeel.files import read_table
from fundkeel.jobs.allocation_rule import load_returns, load_strategy
from fundkeel.jobs.regime_signal import load_signal
from fundkeel.jobs.workspace import Workspace
from fundkeel.options.allocate import AllocateOptions


def run(options: AllocateOptions, workspace: Workspace) -> allocation.Allocation:
    returns = load_returns(workspace, "returns", start=options.start, end=options.end)
    periods = frequency.periods_per_year(returns.index, options.periods_per_year)
    strategy = load_strategy(options, workspace, returns.columns, periods)
    window = options.window or (None if options.start else allocation.default_window(periods))
    found = allocation.allocate(
        returns,
        strategy,
        window=window,
        holdings=_holdings(options, workspace),
        signal=load_signal(options, workspace, until=returns.index[-1].date())
        if options.has_regime
        else None,
        periods_per_year=periods,
    )
    unused = [name for name in ("estimator", "confidence") if found.cvar is None]
    unused += ["seed"] if not options.restarts and options.method != "thesis-literal" else []
    for name in unused:
        if getattr(options, name) != AllocateOptions.model_fields[name].default:
            workspace.notices.append(info("option_unused", f"{name} has no effect on this strategy."))
    return found


def _holdings(options: AllocateOptions, workspace: Workspace) -> pd.Series | None:
    if options.holdings is None:
        return None
    frame = workspace.read("holdings", read_table, layout=["amounts_held", "weights"]).frame
    if "amount" not in frame:
        return frame["weight"]
    # Amounts kept in billions may be so small that they would pass for weights.
    total = frame["amount"].sum()
    return frame["amount"] / total if 0 < total <= 2 else frame["amount"]
