"""The regime signal that a command's `regime_...` options describe."""

import datetime
from typing import Any

import pandas as pd

from fundkeel import regimes
from fundkeel.core.errors import InputError, listing, suggestion
from fundkeel.core.notices import info
from fundkeel.files import align, read_series
from fundkeel.jobs.workspace import Workspace
from fundkeel.options.regime_signal import RegimeSignalOptions


def load_signal(
    options: RegimeSignalOptions,
    workspace: Workspace,
    *,
    until: datetime.date | None = None,
    start: Any = None,
    end: Any = None,
) -> regimes.RegimeSignal:
    """The signal for the holding months `start` to `end`, from no data later than `until`."""
    indicators: dict[str, Any] = {}
    if options.regime_from is not None:
        sectors = align([workspace.read("regime_from", read_series)], start=options.regime_start, end=until)
        workspace.notices.extend(sectors.notices)
        indicators["turbulence"] = regimes.turbulence(
            sectors.returns[0],
            months=options.regime_months,
            reference=options.regime_reference,
            shrinkage=options.regime_shrinkage,
        )
    first, last = (None if day is None else pd.Timestamp(day) for day in (options.regime_start, until))
    for name, series in _read_indicators(options, workspace):
        if name in indicators:
            raise InputError(f"Two regime indicators are named '{name}'. Rename one in its file.")
        indicators[name] = series.loc[first:last]
    if len(indicators) == 1 and options.regime_combine != "any":
        workspace.notices.append(info("option_unused", "regime_combine has no effect on one indicator."))
    return regimes.signal(
        indicators,
        months=options.regime_months,
        lag=options.regime_lags,
        log=options.regime_log or (),
        low_is_bad=options.regime_low_is_bad or (),
        combine=options.regime_combine,
        probability=options.regime_probability,
        entry=options.regime_entry,
        exit=options.regime_exit,
        blend=getattr(options, "regime_blend", False),
        start=start,
        end=end,
    )


def _read_indicators(options: RegimeSignalOptions, workspace: Workspace) -> list[tuple[str, pd.Series]]:
    wanted = options.regime_series
    found = []
    for path in options.regime_indicator or ():
        values = workspace.read("regime_indicator", read_series, path, kind="rate").values
        if wanted is None and values.shape[1] > 1:
            raise InputError(
                f"{path} holds several series: {listing(values.columns)}. "
                "Name the indicators among them with regime_series."
            )
        if wanted is not None and not values.columns.isin(wanted).any():
            raise InputError(
                f"regime_series names no series of {path}. {suggestion(wanted[0], values.columns)}"
            )
        found += list(values.items())
    names = [name for name, _ in found]
    for name in wanted or ():
        if name not in names:
            raise InputError(f"regime_series names '{name}', which no file holds. {suggestion(name, names)}")
    return [(name, series) for name, series in found if wanted is None or name in wanted]
