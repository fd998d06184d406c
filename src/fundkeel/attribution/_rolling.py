"""The same split of risk, repeated over a moving window."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.attribution._basis import Basis
from fundkeel.attribution._history import History
from fundkeel.attribution._sources import Scenarios
from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import FundkeelError, InputError
from fundkeel.core.notices import warning
from fundkeel.core.parallel import Workers
from fundkeel.core.result import Result
from fundkeel.core.tables import TOTAL, table
from fundkeel.risk import assess

_MOST_WINDOWS = 500


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RollingAttribution(Result):
    """`risk`, and the contributions of `assets`, `groups` and `factors`, by the last date of each window."""

    risk: pd.Series
    assets: pd.DataFrame
    groups: pd.DataFrame | None
    factors: pd.DataFrame | None
    window: int
    measure: str
    horizon: str
    confidence: float | None
    _basis: Basis

    def tables(self) -> dict[str, pd.DataFrame]:
        note = f"{self._basis.note} Windows of {self.window:,} rows, latest first."
        parts = {"asset": self.assets, "group": self.groups, "factor": self.factors}
        return {
            f"rolling_{kind}s": table(
                pd.concat([frame, self.risk.rename(TOTAL)], axis=1).iloc[::-1],
                f"Contributions over time, by {kind}",
                unit=self._basis.unit,
                note=note,
            )
            for kind, frame in parts.items()
            if frame is not None
        }


def roll(
    history: History,
    names: tuple[pd.Index, pd.Index | None],
    labels: Any,
    window: int,
    step: int | None,
    workers: Workers | None,
) -> RollingAttribution:
    basis, rows = history.basis, len(history.dates)
    window = checks.whole("The rolling window", window, at_least=4)
    if window > rows:
        raise InputError(f"The rolling window of {window:,} rows is longer than the {rows:,} returns.")
    monthly = max(round((basis.periods or 12) / 12), -((window - rows) // _MOST_WINDOWS), 1)
    step = monthly if step is None else checks.whole("step", step)
    ends = range(rows, window - 1, -step)[::-1]
    parts = (_cut(history, slice(end - window, end)) for end in ends)
    answers = list((workers or Workers()).map(_one_window, parts, label="Windows", total=len(ends)))

    dates = history.dates[np.array(ends) - 1]
    dates = dates.rename(dates.name or "date")
    failed = [(date, why) for date, why in zip(dates, answers, strict=True) if isinstance(why, FundkeelError)]
    if len(failed) == len(answers):
        raise failed[-1][1]
    assets, factors = names
    found = np.full((len(dates), 2 + len(assets) + (0 if factors is None else len(factors))), np.nan)
    for row, answer in enumerate(answers):
        if not isinstance(answer, FundkeelError):
            found[row] = answer
    by_asset = pd.DataFrame(found[:, 2 : 2 + len(assets)], dates, assets)
    notices = []
    if failed:
        text = f"{len(failed):,} of {len(dates):,} windows have no figure. In that to "
        notices.append(warning("windows_failed", f"{text}{checks.label(failed[0][0])}: {failed[0][1]}"))
    if doubted := int(np.nansum(found[:, 1])):
        text = f"In {doubted:,} of {len(dates):,} windows the tail is thin or the estimator is invalid."
        notices.append(warning("windows_doubtful", text))
    return RollingAttribution(
        risk=pd.Series(found[:, 0], dates, name="risk"),
        assets=by_asset,
        groups=None if labels is None else by_asset.T.groupby(labels, sort=False).sum(min_count=1).T,
        factors=None if factors is None else pd.DataFrame(found[:, 2 + len(assets) :], dates, factors),
        window=window,
        measure=basis.rule.measure,
        horizon=basis.horizon,
        confidence=basis.rule.confidence if basis.is_cvar else None,
        notices=tuple(notices),
        _basis=basis,
    )


def _cut(history: History, rows: slice) -> History | FundkeelError:
    try:
        return history.over(rows)
    except InputError as error:
        return error


def _one_window(history: History | FundkeelError) -> Floats | FundkeelError:
    """Risk, whether it is in doubt, and the contributions of assets and of factors."""
    if isinstance(history, FundkeelError):
        return history
    try:
        analysis = history.analyse()
        assets, doubted = analysis.assets, False
        if isinstance(assets.sources, Scenarios):
            doubted = bool(assess(assets.sources.model, assets.sources.model.at(assets.exposures))[1])
        factors = () if analysis.factors is None else analysis.factors.split.contributions
        return np.concatenate([[assets.risk, doubted], assets.contributions, factors])
    except FundkeelError as error:
        return error
