"""`fundkeel replicate`: portfolios that behave like the liabilities."""

from fundkeel import liabilities
from fundkeel.jobs.balance_sheet import load_bonds, load_curve
from fundkeel.jobs.market import load_market, load_obligation
from fundkeel.jobs.workspace import Workspace
from fundkeel.options.replicate import ReplicateOptions

_SETTINGS = ("maturities", "methods", "norm", "short_sales", "ridge", "paths", "seed")


def run(options: ReplicateOptions, workspace: Workspace) -> liabilities.Replication:
    return liabilities.replicate(
        load_obligation(options, workspace),
        load_curve(options, workspace, options.date),
        bonds=load_bonds(options, workspace, options.date),
        market=load_market(options, workspace),
        **{name: getattr(options, name) for name in _SETTINGS},
    )
