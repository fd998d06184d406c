"""`fundkeel immunise`: hedge with bonds or an overlay, rebalance a hedge, or replay rules for doing so."""

from typing import Any

import pandas as pd

from fundkeel import liabilities
from fundkeel.core.errors import InputError
from fundkeel.core.result import Result
from fundkeel.jobs.balance_sheet import load_assets, load_curve, load_liabilities, load_rates
from fundkeel.jobs.workspace import Workspace
from fundkeel.options.immunise import ImmuniseOptions

# A replay may start on a holiday, but not long before the first curve.
_LONGEST_WAIT = pd.Timedelta(days=31)


def run(options: ImmuniseOptions, workspace: Workspace) -> Result:
    if options.method == "replay":
        return _replay(options, workspace)
    owed, curve = load_liabilities(options, workspace), load_curve(options, workspace, options.date)
    assets = load_assets(options, workspace, options.date)
    if options.method in ("swap", "futures"):
        settings = _given(options, "hedge_ratio", "tenors", "keys", "collateral")
        if options.conversion_factor is not None:
            terms = (options.deliverable, options.conversion_factor, options.contract_size)
            settings["future"] = liabilities.Future(*terms)
        return liabilities.overlay(owed, curve, **assets, **settings)
    settings = _given(options, "keys", "lot", "max_face")
    if options.method == "rebalance":
        settings |= _given(options, "other_assets", "hedge_ratio", "band", "cost_bps")
        return liabilities.rebalance(owed, assets["bonds"], curve, assets["holdings"], **settings)
    settings |= _given(options, "method", "weighting", "bump", "max_weight")
    return liabilities.immunise(owed, assets["bonds"], curve, **settings)


def _given(options: ImmuniseOptions, *names: str) -> dict[str, Any]:
    return options.model_dump(include=set(names), exclude_none=True)


def _replay(options: ImmuniseOptions, workspace: Workspace) -> liabilities.Replay:
    found = load_rates(options, workspace, options.date)
    if not found.dated:
        raise InputError(
            f"A replay needs a history of curves, but {found.name} holds one. Give a row per date."
        )
    found.on(options.date)
    start = pd.Timestamp(options.start)
    rates = found.rates.loc[start : pd.Timestamp(options.date)]
    if rates.index[0] - start > _LONGEST_WAIT:
        raise InputError(
            f"{found.name} has no curve from {options.start} until {rates.index[0]:%Y-%m-%d}. Start then."
        )
    owed = load_liabilities(options, workspace, rates.index[0].date())
    settings = _given(options, "compounding", "bands", "cost_bps", "maturities")
    settings["curve_kind"] = found.kind
    return liabilities.replay(owed, rates, **settings)
