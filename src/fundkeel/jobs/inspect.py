"""`inspect`: read one file, and show what was made of it."""

from fundkeel.files import SeriesInspection, TableInspection, read_series, read_table
from fundkeel.jobs.workspace import Workspace
from fundkeel.options.inspect import InspectOptions


def run(options: InspectOptions, workspace: Workspace) -> SeriesInspection | TableInspection:
    if options.layout is not None:
        return TableInspection(file=workspace.read("file", read_table, layout=options.layout))
    return SeriesInspection.of(workspace.read("file", read_series, undated=options.undated))
