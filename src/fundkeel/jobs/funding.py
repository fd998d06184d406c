"""`fundkeel funding`: value the liabilities and set the assets against them."""

from fundkeel import liabilities
from fundkeel.jobs.balance_sheet import load_assets, load_curve, load_liabilities
from fundkeel.jobs.workspace import Workspace
from fundkeel.options.funding import FundingOptions


def run(options: FundingOptions, workspace: Workspace) -> liabilities.Funding:
    return liabilities.funding(
        load_liabilities(options, workspace),
        load_curve(options, workspace, options.date),
        keys=options.keys,
        **load_assets(options, workspace, options.date),
    )
