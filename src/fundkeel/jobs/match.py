"""`fundkeel match`: the cheapest bonds that pay every liability on time."""

from fundkeel import liabilities
from fundkeel.jobs.balance_sheet import load_bonds, load_liabilities
from fundkeel.jobs.workspace import Workspace
from fundkeel.options.match import MatchOptions

_SETTINGS = {"carry", "initial_cash", "reinvest", "lot", "max_face", "max_weight", "gap", "time_limit"}


def run(options: MatchOptions, workspace: Workspace) -> liabilities.Match:
    owed, bonds = load_liabilities(options, workspace), load_bonds(options, workspace, options.date)
    assert bonds is not None
    return liabilities.match(owed, bonds, **options.model_dump(include=_SETTINGS))
