"""`fundkeel drift`: funds against their benchmarks."""

from dataclasses import replace

import pandas as pd

from fundkeel.core.errors import InputError
from fundkeel.core.notices import Notice, warning
from fundkeel.drift import Screen
from fundkeel.drift.tasks import Mandates, Market, Preparer, Task, against, no_style
from fundkeel.files import SeriesFile, align, read_series
from fundkeel.files.deposit_rates import as_decimals, read_deposit_rates
from fundkeel.files.mixes import read_mixes
from fundkeel.jobs.screening import Source, screen_files, settings_of
from fundkeel.jobs.workspace import Workspace
from fundkeel.options.drift import DriftOptions

_LAGGING_ROWS = 3


def run(options: DriftOptions, workspace: Workspace) -> Screen:
    settings = settings_of(options)
    benchmark = workspace.read("benchmark", read_series)
    mixes = None if options.mixes is None else workspace.read("mixes", read_mixes).frame
    mandates = Mandates(_market(benchmark, options, workspace), options.mix, mixes, options.cash_rate)
    styles = None if options.styles is None else workspace.read("styles", read_series)
    preparer = Preparer(
        settings,
        periods_per_year=options.periods_per_year,
        styles=None if styles is None else styles.levels(),
        style_window=options.style_window,
    )

    def prepare(source: Source) -> Task:
        fund, mandate = source.file.select([source.column]), mandates.of(source.name)
        legs = [benchmark.select(mandate.indices)] if mandate.indices.shape[1] else []
        aligned = align([fund, *legs], start=options.start, end=options.end)
        levels = _compounded(pd.concat(aligned.returns, axis=1), fund)
        series = against(levels.iloc[:, 0], replace(mandate, indices=levels.iloc[:, 1:]))
        notices = [*source.notices, *aligned.notices, *_lag(fund, levels.index[-1], options)]
        if styles is None:
            return preparer.task(source.name, series, notices)
        try:
            own, indices = align([fund, styles], start=options.start, end=options.end).returns
        except InputError as error:
            return preparer.task(source.name, series, [*notices, no_style(error)])
        return preparer.task(source.name, series, notices, (own.iloc[:, 0], indices))

    return screen_files(options, workspace, prepare, benchmarked=True)


def _market(benchmark: SeriesFile, options: DriftOptions, workspace: Workspace) -> Market:
    indices = [name for name, kind in benchmark.kinds.items() if kind != "rate"]
    rates = []
    if quoted := [name for name in benchmark.kinds if name not in indices]:
        within = as_decimals(replace(benchmark.select(quoted), notices=()))
        workspace.notices += within.notices
        rates.append(within.values)
    if options.rates is not None:
        rates.append(workspace.read("rates", read_deposit_rates).values)
    return Market.of(
        benchmark.select(indices).levels() if indices else None,
        pd.concat(rates, axis=1, sort=True) if rates else None,
        options.blend,
    )


def _compounded(returns: pd.DataFrame, fund: SeriesFile) -> pd.DataFrame:
    """Aligned returns as levels, from 1 on the date at which the first period began."""
    dates = returns.index
    if len(dates) < 3:
        raise InputError(f"There are only {len(dates)} returns to compare. Give a longer history.")
    usual = (dates[1:] - dates[:-1]).median()
    earlier = fund.values.index[fund.values.index <= dates[0] - usual / 2]
    began = earlier[-1] if len(earlier) else dates[0] - usual
    first = pd.DataFrame(1.0, pd.DatetimeIndex([began], name=dates.name), returns.columns)
    levels = pd.concat([first, (1 + returns).cumprod()])
    if not (levels > 0).all(axis=None):
        raise InputError("The fund or its benchmark loses everything in one period. Check the returns.")
    return levels


def _lag(fund: SeriesFile, last: pd.Timestamp, options: DriftOptions) -> list[Notice]:
    own = fund.values.loc[: None if options.end is None else pd.Timestamp(options.end)].index
    if (own > last).sum() <= _LAGGING_ROWS:
        return []
    message = (
        f"The fund has values until {own[-1]:%Y-%m-%d}, but can be compared with its benchmark only until "
        f"{last:%Y-%m-%d}. The figures are as of that date."
    )
    return [warning("dates_outside_cover", message)]
