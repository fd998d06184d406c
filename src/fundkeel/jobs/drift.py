"""`fundkeel drift`: funds against their benchmarks."""

import pandas as pd

from fundkeel.drift import Screen
from fundkeel.drift.tasks import Mandates, Market, Preparer, Task
from fundkeel.files import read_series
from fundkeel.files.mixes import read_mixes
from fundkeel.jobs.screening import Source, screen_files, settings_of
from fundkeel.jobs.workspace import Workspace
from fundkeel.options.drift import DriftOptions


def run(options: DriftOptions, workspace: Workspace) -> Screen:
    settings = settings_of(options)
    mixes = None if options.mixes is None else workspace.read("mixes", read_mixes).frame
    mandates = Mandates(_market(options, workspace), options.mix, mixes, options.cash_rate)
    preparer = Preparer(
        settings,
        periods_per_year=options.periods_per_year,
        styles=None if options.styles is None else workspace.read("styles", read_series).levels(),
        style_window=options.style_window,
        start=options.start,
        end=options.end,
    )

    def prepare(source: Source) -> Task:
        levels = source.file.select([source.column]).levels()
        return preparer.from_levels(source.name, levels, mandates.of(source.name), source.notices)

    return screen_files(options, workspace, prepare, benchmarked=True)


def _market(options: DriftOptions, workspace: Workspace) -> Market:
    benchmark = workspace.read("benchmark", read_series)
    indices = [name for name, kind in benchmark.kinds.items() if kind != "rate"]
    rates = [benchmark.values.drop(columns=indices)]
    if options.rates is not None:
        rates.append(workspace.read("rates", read_series, kind="rate").values)
    quoted = pd.concat(rates, axis=1, sort=True)
    return Market.of(
        benchmark.select(indices).levels() if indices else None,
        None if quoted.empty else quoted,
        options.blend,
    )
