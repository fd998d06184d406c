"""Whether the switched strategy's lead could be luck, and how much cost it can bear."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.allocation._ledger import Account, Ledger
from fundkeel.allocation._metrics import annual_stdev, max_drawdown
from fundkeel.core.arrays import Floats

BLOCK_MONTHS = 12
_RESAMPLES = 5000
_MOST_SHIFTS = 1000
_HIGHEST_COST = 0.1

# Each takes monthly returns along the last axis. The sign makes higher mean better.
_MEASURES: dict[str, tuple[Callable[[Floats], Any], int]] = {
    "annual_return": (lambda monthly: 12 * monthly.mean(axis=-1), 1),
    "annual_stdev": (annual_stdev, -1),
    "max_drawdown": (max_drawdown, -1),
}


def evidence(monthly: dict[str, Floats], placebos: Floats, seed: int) -> pd.DataFrame:
    """A row per measure. The first of `placebos` has the signal where it really was."""
    base, switched = monthly["base"], monthly["switched"]
    draws = _resampled_months(len(base), seed)
    rows = {}
    for name, (measure, sign) in _MEASURES.items():
        low = high = np.nan
        if draws is not None:
            low, high = np.quantile(measure(switched[draws]) - measure(base[draws]), [0.025, 0.975])
        scores = sign * measure(placebos)
        rows[name] = {
            **{strategy: measure(returns) for strategy, returns in monthly.items()},
            "difference": measure(switched) - measure(base),
            "low": low,
            "high": high,
            "placebo_p": np.mean(scores >= scores[0] - 1e-12),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("measure")


def _resampled_months(months: int, seed: int) -> Any:
    """Circular blocks of a year, the same for both strategies. None if there are under three blocks."""
    if months < 3 * BLOCK_MONTHS:
        return None
    starts = np.random.default_rng(seed).integers(months, size=(_RESAMPLES, -(-months // BLOCK_MONTHS), 1))
    return ((starts + np.arange(BLOCK_MONTHS)) % months).reshape(_RESAMPLES, -1)[:, :months]


def placebo_returns(ledger: Ledger, calm: Floats, turbulent: Floats, shares: Floats, costs: Floats) -> Floats:
    """Monthly returns under each circular shift of the signal, which keeps its spells but not its timing."""
    rows = []
    for shift in np.unique(np.linspace(0, len(shares), _MOST_SHIFTS, endpoint=False).astype(int)):
        share = np.roll(shares, shift)[:, None]
        targets = np.where(
            share == 0, calm, np.where(share == 1, turbulent, calm + share * (turbulent - calm))
        )
        rows.append(ledger.monthly(ledger.net_growth(ledger.account(ledger.filled(targets)), costs)))
    return np.array(rows)


def annual_return_at(ledger: Ledger, account: Account, cost: float) -> float:
    costs = np.full(account.traded.shape[1], cost)
    return 12 * float(ledger.monthly(ledger.net_growth(account, costs)).mean())


def break_even_cost(ledger: Ledger, base: Account, switched: Account) -> float | None:
    """The flat cost at which the switch stops adding return: 0 if it never did, None if it always does."""
    from scipy.optimize import brentq

    def lead(cost: float) -> float:
        return annual_return_at(ledger, switched, cost) - annual_return_at(ledger, base, cost)

    if lead(0.0) <= 1e-12:
        return 0.0
    return None if lead(_HIGHEST_COST) > 0 else float(brentq(lead, 0.0, _HIGHEST_COST, xtol=1e-10))
