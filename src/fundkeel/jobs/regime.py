"""`fundkeel regime`: whether the market is in its turbulent state, now and in each past month."""

from fundkeel.jobs.regime_signal import load_signal
from fundkeel.jobs.workspace import Workspace
from fundkeel.options.regime import RegimeOptions
from fundkeel.regimes import RegimeSignal


def run(options: RegimeOptions, workspace: Workspace) -> RegimeSignal:
    return load_signal(options, workspace, until=options.end, start=options.start)
