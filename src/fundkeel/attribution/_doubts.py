"""Reasons to doubt an attribution, and why a figure in it is undefined."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fundkeel.attribution._analysis import Analysis
from fundkeel.attribution._history import History
from fundkeel.attribution._sources import Scenarios
from fundkeel.core.errors import listing
from fundkeel.core.notices import Notice, info, warning
from fundkeel.risk import TailCheck, assess


def assess_risk(
    analysis: Analysis, history: History | None, frames: dict[str, pd.DataFrame | None]
) -> tuple[TailCheck | None, int | None, list[Notice]]:
    """The check of a parametric CVaR, the rows behind a historical one, and the notices."""
    split, basis = analysis.assets, analysis.assets.basis
    tail, scenarios, notices = None, None, []
    if split.risk == 0:
        notices.append(
            info("no_risk", "The positions have no net risk, so shares and correlations are undefined.")
        )
    elif split.risk < 0:
        text = "Even the tail is a gain on average, so CVaR is negative and a positive share lowers the risk."
        notices.append(warning("negative_cvar", text))
    if isinstance(split.sources, Scenarios) and split.risk:
        point = split.sources.model.at(split.exposures)
        tail, found = assess(split.sources.model, point, unit=basis.unit)
        notices += [*found, *_unfitted(frames)]
        if basis.rule.is_historical:
            scenarios = int(np.count_nonzero(point.series.loss_weights > 1e-9))
    elif history is not None and not basis.is_cvar and split.risk:
        notices += _against_sample(analysis, history, frames["assets"])
    return tail, scenarios, notices


def _unfitted(frames: dict[str, pd.DataFrame | None]) -> list[Notice]:
    names = [
        name
        for frame in frames.values()
        if frame is not None
        for name in frame.index[
            frame.filter(["own_cvar", "stand_alone", "change_on_closing"]).isna().any(axis=1)
        ]
    ]
    text = (
        f"The corrected estimator has no fit for {listing(dict.fromkeys(names))} alone or closed, so those "
        "figures are undefined. The contributions are not affected."
    )
    return [info("side_figures_undefined", text)] if names else []


def _against_sample(analysis: Analysis, history: History, assets: pd.DataFrame) -> list[Notice]:
    """A model or a shrunk covariance can be far from the data that it came from."""
    if analysis.pulls is not None or (analysis.factors is None and analysis.shrinkage is None):
        return []
    split = analysis.assets
    sources = replace(history, covariance="sample").sources(history.values)[0]
    if analysis.factors is not None:
        risk = sources.risk(split.exposures)
        if abs(risk / split.risk - 1) <= 0.1:
            return []
        text = (
            f"The factor model's risk is {split.risk / risk if risk else np.inf:.2f} times that of the "
            "returns themselves, because it takes specific returns as uncorrelated. A factor may be missing."
        )
        return [warning("model_far_from_sample", text)]
    raised = assets["volatility"].to_numpy() > 1.1 * sources.own(split.signs)
    text = (
        f"Shrinkage raises the volatility of {listing(split.names[raised])} by more than a tenth. "
        "For assets of unlike volatility, use covariance 'constant-correlation'."
    )
    return [warning("shrinkage_distorts", text)] if raised.any() else []
