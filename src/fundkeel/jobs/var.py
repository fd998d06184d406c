"""`fundkeel var`: volatility models, VaR and backtests for series with no benchmark."""

from fundkeel.core.errors import InputError
from fundkeel.drift import Screen
from fundkeel.drift.tasks import Preparer, Task, own_returns
from fundkeel.files import align
from fundkeel.jobs.screening import Source, screen_files, settings_of
from fundkeel.jobs.workspace import Workspace
from fundkeel.options.var import VarOptions


def run(options: VarOptions, workspace: Workspace) -> Screen:
    preparer = Preparer(settings_of(options), periods_per_year=options.periods_per_year)

    def prepare(source: Source) -> Task:
        file = source.file.select([source.column])
        if file.dated or options.start or options.end:
            returns = align([file], start=options.start, end=options.end).returns[0]
        elif options.periods_per_year is None:
            raise InputError("It has no dates. Give periods_per_year: 252 for daily data, 12 for monthly.")
        else:
            returns = file.returns()
        return preparer.task(source.name, own_returns(returns.iloc[:, 0]), source.notices)

    return screen_files(options, workspace, prepare, benchmarked=False)
