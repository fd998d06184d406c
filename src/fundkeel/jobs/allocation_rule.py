"""The returns and the strategy that the options of `allocate` and `backtest` describe."""

import datetime
from typing import Any

import pandas as pd

from fundkeel import allocation
from fundkeel.core.errors import InputError
from fundkeel.files import align, read_series, read_table
from fundkeel.jobs.workspace import Workspace
from fundkeel.options.allocation_rule import EVERY_ASSET, AllocationRuleOptions


def load_returns(
    workspace: Workspace, option: str, *, start: datetime.date | None = None, end: datetime.date | None = None
) -> pd.DataFrame:
    aligned = align([workspace.read(option, read_series)], start=start, end=end)
    workspace.notices.extend(aligned.notices)
    returns = aligned.returns[0]
    if len(returns) < 2:
        raise InputError(
            f"{getattr(workspace.options, option)} has only one return in the dates asked for. Widen them."
        )
    return returns


def load_strategy(
    options: AllocationRuleOptions, workspace: Workspace, assets: pd.Index, periods_per_year: float
) -> allocation.Strategy:
    def column(option: str, field: str) -> Any:
        if getattr(options, option) is None:
            return None
        return workspace.read(option, read_table, layout=option).frame[field]

    groups = column("groups", "group")
    mandate = allocation.Mandate(
        min_weight=by_asset(options.min_weight, assets) or 0.0,
        max_weight=by_asset(options.max_weight, assets),
        groups=None if groups is None else groups[groups != ""].to_dict(),
        group_min=options.group_min or {},
        group_max=options.group_max or {},
        min_risk_share=by_asset(options.min_risk_share, assets),
        max_risk_share=by_asset(options.max_risk_share, assets),
        min_return=options.min_return,
        max_turnover=options.max_turnover,
    )
    return allocation.Strategy(
        method=options.method,
        measure=options.measure,
        estimator=options.estimator,
        confidence=options.confidence,
        horizon=options.horizon or allocation.rows_in_month(periods_per_year),
        horizon_rule=options.horizon_rule,
        budgets=by_asset(options.budgets, assets),
        weights=column("weights", "weight"),
        mandate=mandate,
        cap=options.cap,
        if_infeasible=options.if_infeasible,
        when_turbulent=options.when_turbulent,
        restarts=options.restarts,
        seed=options.seed,
    )


def by_asset(given: dict[str, float] | None, assets: pd.Index) -> dict[str, float] | None:
    """Values by name, where `*` stands for every asset that is not named."""
    if given is None or EVERY_ASSET not in given:
        return given
    return dict.fromkeys(assets, given[EVERY_ASSET]) | {
        name: value for name, value in given.items() if name != EVERY_ASSET
    }
