"""The walk forward. Each decision is handed only the rows before it, so it cannot look ahead."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fundkeel.allocation._decision import decide, problem_of
from fundkeel.allocation._ledger import Ledger
from fundkeel.allocation._parity import RisklessError
from fundkeel.allocation._position import Position
from fundkeel.allocation._problem import Setting
from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import FundkeelError
from fundkeel.core.notices import Notice, merged, warning
from fundkeel.core.parallel import Workers
from fundkeel.risk import NoFitError

Walk = list[Position | None]
"""A position per decision, and None where that window had no answer, so that no trade was made."""

_RECURRING = {
    "cap_infeasible": "the cap could not be met",
    "cornish_fisher_domain": "the moments were outside the Cornish-Fisher domain",
    "var_floor_active": "modified CVaR fell below VaR and was held there",
    "autocorrelated_returns": (
        "the returns were autocorrelated, so CVaR scaled from one row may misstate the horizon's risk; "
        "horizon_rule 'overlapping' allows for that"
    ),
    "few_tail_scenarios": "the tail held fewer than five scenarios",
    "budgets_not_met": "the risk budgets could not be met",
    "moved_into_mandate": "the weights were moved to the nearest that the mandate allows",
    "search_not_converged": "the search ran out of steps",
    "no_cvar_estimate": "the estimator had no fit, so no CVaR was predicted",
    "cap_binding": "the cap bound",
    "regimes_blended": "the two portfolios were blended, so the cap held for a part only",
}


class _Task(NamedTuple):
    returns: Floats
    shares: tuple[float, ...]
    day: str
    is_first: bool
    holdings: Floats | None = None


@dataclass(frozen=True, eq=False)
class Walker:
    returns: Floats
    ledger: Ledger
    window: int
    workers: Workers

    def walks(self, setting: Setting, shares: list[Floats]) -> list[Walk]:
        """A walk for each series of shares under the turbulent rule."""
        if setting.strategy.mandate.max_turnover is not None:
            return list(self.workers.map(partial(_walk_in_order, self, setting), shares, label="Backtesting"))
        tasks = self._tasks(shares)
        decided = self.workers.map(
            partial(_decide, setting), tasks, label="Backtesting", total=len(shares[0])
        )
        return [list(walk) for walk in zip(*decided, strict=True)]

    def _tasks(self, shares: list[Floats]) -> Iterator[_Task]:
        calendar = self.ledger.calendar
        for number, row in enumerate(calendar.decisions.tolist()):
            window = np.array(self.returns[max(row - self.window, 0) : row], order="F")
            day = checks.label(calendar.dates[row - 1])
            yield _Task(window, tuple(float(series[number]) for series in shares), day, number == 0)

    def targets(self, walk: Walk) -> Floats:
        """The weights of each decision, and NaN where there is no trade."""
        unchanged = np.full(self.returns.shape[1], np.nan)
        return np.array([unchanged if position is None else position.weights for position in walk])


def _walk_in_order(walker: Walker, setting: Setting, shares: Floats) -> Walk:
    """A limit on turnover ties each decision to the holdings that the earlier ones led to."""
    calendar = walker.ledger.calendar
    walk: Walk = []
    for row, task in zip(calendar.decisions.tolist(), walker._tasks([shares]), strict=True):
        holdings = None
        for earlier in reversed(range(len(walk))):
            position, since = walk[earlier], int(calendar.trades[earlier])
            if position is not None and since <= row:
                holdings = walker.ledger.drifted(position.weights, since, row)
                break
        walk += _decide(setting, task._replace(holdings=holdings))
    return walk


def _decide(setting: Setting, task: _Task) -> Walk:
    positions: Walk = []
    try:
        problem = problem_of(setting, task.returns, task.holdings)
        for share in task.shares:
            try:
                positions.append(decide(problem, share))
            except (NoFitError, RisklessError):
                if task.is_first:
                    raise
                positions.append(None)
    except FundkeelError as error:
        is_avoidable = task.is_first and isinstance(error, NoFitError | RisklessError)
        remedy = " A later start may also avoid it." if is_avoidable else ""
        raise type(error)(f"At the decision of {task.day}: {error}{remedy}") from None
    return positions


def recurring_notices(walks: dict[str, Walk]) -> list[Notice]:
    """Each kind of notice once, with how often it arose. What is alike in all the walks is said once."""
    tallies = {name: _tally(walk) for name, walk in walks.items()}
    found = [
        replace(notice, message=notice.message.replace(" decisions,", f" decisions of the {name} strategy,"))
        if any(notice not in other for other in tallies.values())
        else notice
        for name, tally in tallies.items()
        for notice in tally
    ]
    return list(merged(found))


def _tally(walk: Walk) -> list[Notice]:
    positions = [position for position in walk if position is not None]
    counts = Counter(notice.code for position in positions for notice in position.notices)
    examples = {notice.code: notice for position in positions for notice in position.notices}

    def opening(count: int) -> str:
        return f"In {count:,} of the {len(walk):,} decisions,"

    found = []
    if skipped := len(walk) - len(positions):
        message = (
            "the estimator had no fit or some mix had no risk, so the drifted weights were kept. Try another "
            "estimator or a longer window."
        )
        found.append(warning("no_fit_weights_kept", f"{opening(skipped)} {message}"))
    for code, notice in examples.items():
        if code not in _RECURRING:
            found.append(notice)
            continue
        message = f"{opening(counts[code])} {_RECURRING[code]}."
        if code in ("cornish_fisher_domain", "var_floor_active"):
            flagged = (one.tail for one in positions if any(other.code == code for other in one.notices))
            if ratios := [tail.ratio for tail in flagged if tail is not None and not np.isnan(tail.ratio)]:
                message += (
                    f" The estimate was then {min(ratios):.2f} to {max(ratios):.2f} times historical CVaR."
                )
        found.append(Notice(notice.level, code, message))
    return found
