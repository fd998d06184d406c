"""Ways of investing that are given, not optimised: a table by age, a lifestyle switch, and TIPP."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError
from fundkeel.retirement._account import Policy
from fundkeel.retirement._plan import Plan
from fundkeel.retirement._schedule import Schedule

Mix: TypeAlias = str | Mapping[str, float] | pd.Series

_ROUNDING = 0.005  # what printing weights to a decimal of a percent can lose


@dataclass(frozen=True, kw_only=True)
class Lifestyle:
    """Hold `growth_mix`, then move to `safe_mix` in equal yearly steps that end in the last year.

    Each is an asset's name or weights by name. The first step is `years` before retirement.

    >>> Lifestyle(growth_mix="shares", safe_mix={"consols": 0.75, "cash": 0.25}).years
    10
    """

    growth_mix: Mix
    safe_mix: Mix
    years: int = 10

    def __post_init__(self) -> None:
        checks.whole("years", self.years, at_most=100)


@dataclass(frozen=True, kw_only=True)
class Tipp:
    """Time-invariant portfolio protection: `multiplier` x (fund - floor) goes in `growth_mix`.

    The rest is in `safe_mix`. The floor takes the share `floor` of each contribution, rises to that share of
    the fund whenever that is higher, and never falls. Trades are yearly and nothing is borrowed, so a bad
    year can breach the floor.

    >>> Tipp(growth_mix="shares", safe_mix="cash", floor=0.8, multiplier=3).floor
    0.8
    """

    growth_mix: Mix
    safe_mix: Mix
    floor: float = 0.8
    multiplier: float = 3.0

    def __post_init__(self) -> None:
        checks.rate("floor", self.floor, at_least=0, at_most=1)
        checks.number("multiplier", self.multiplier, above=0, at_most=100)


Rule: TypeAlias = Mix | pd.DataFrame | Lifestyle | Tipp


class _Protected:
    """TIPP as a policy. It remembers each path's floor, and starts afresh in year 0."""

    def __init__(self, rule: Tipp, growth: Floats, safe: Floats) -> None:
        self._rule, self._safe, self._tilt = rule, safe[:, None], (growth - safe)[:, None]
        self._floor = np.zeros(0)

    def __call__(self, year: int, fund: Floats, paid: Floats, salary: Floats) -> Floats:
        share, value = self._rule.floor, fund + paid
        self._floor = share * value if year == 0 else np.maximum(self._floor + share * paid, share * value)
        cushion = np.divide(value - self._floor, value, out=np.zeros_like(value), where=value > 0)
        return self._safe + self._tilt * np.clip(self._rule.multiplier * cushion, 0, 1)


def policy_of(name: str, rule: Any, plan: Plan, assets: pd.Index) -> Policy:
    """A rule as a policy. A table's row holds from its age to the next, and the first also before its age."""
    if isinstance(rule, Lifestyle | Tipp):
        growth, safe = _mix("growth_mix", rule.growth_mix, assets), _mix("safe_mix", rule.safe_mix, assets)
        if isinstance(rule, Tipp):
            if plan.strategy != "rebalanced":
                raise InputError("TIPP trades the whole fund, so it cannot be followed under buy-and-hold.")
            return _Protected(rule, growth, safe)
        kept = np.minimum(np.arange(plan.years)[::-1] / rule.years, 1.0)
        return Schedule(safe + np.outer(kept, growth - safe), np.arange(plan.years))
    if not isinstance(rule, pd.DataFrame):
        return Schedule(_mix(name, rule, assets)[None], np.zeros(1, dtype=np.int64))
    ages = checks.floats(f"The ages of {name}", rule.index)
    if ages.ndim != 1 or not len(ages) or not rule.index.is_unique or not (ages == ages.round()).all():
        raise InputError(f"{name} needs a row of weights for each whole age at which they change, each once.")
    order = np.argsort(ages)
    numbered_rows = len(ages) > 1 and ages.min() <= 1 and ages.max() < plan.start_age
    if numbered_rows or not -150 <= ages.min() <= ages.max() <= 150:
        raise InputError(
            f"{name} is indexed from {ages.min():g} to {ages.max():g}, which are not the member's ages. "
            "Label each row with the age from which it holds."
        )
    rows = [_mix(f"{name} at age {ages[row]:g}", rule.iloc[row], assets) for row in order]
    covered = np.arange(plan.start_age, max(int(ages.max()), plan.start_age) + 1)
    return Schedule(np.array(rows), np.maximum(np.searchsorted(ages[order], covered, side="right") - 1, 0))


def _mix(name: str, given: Any, assets: pd.Index) -> Floats:
    weights = checks.by_label(name, {given: 1.0} if isinstance(given, str) else given, assets, absent=0.0)
    if weights.min() < 0:
        raise InputError(
            f"{name} has a negative weight in {assets[weights.argmin()]}. An account cannot borrow."
        )
    if abs(weights.sum() - 1) > _ROUNDING:
        raise InputError(f"{name} adds up to {weights.sum():.4g}. Give decimals that add up to 1.")
    return weights / float(weights.sum())
