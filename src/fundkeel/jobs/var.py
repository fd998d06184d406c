"""`fundkeel var`: volatility models, VaR and backtests for series with no benchmark."""

from fundkeel.drift import Screen
from fundkeel.drift.tasks import Preparer, Task
from fundkeel.jobs.screening import Source, screen_files, settings_of
from fundkeel.jobs.workspace import Workspace
from fundkeel.options.var import VarOptions


def run(options: VarOptions, workspace: Workspace) -> Screen:
    preparer = Preparer(
        settings_of(options), periods_per_year=options.periods_per_year, start=options.start, end=options.end
    )

    def prepare(source: Source) -> Task:
        returns = source.file.select([source.column]).returns()[source.column].dropna()
        return preparer.from_returns(source.name, returns, source.notices)

    return screen_files(options, workspace, prepare, benchmarked=False)
