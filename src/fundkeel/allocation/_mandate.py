"""Constraints as an investment mandate states them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.allocation._limits import Limits, Row
from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InfeasibleError, InputError, listing, suggestion

ByName = Mapping[Any, float]

_MOST_LEVERAGE = 10.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Mandate:
    """Limits on a portfolio whose weights sum to 1. By default it is only long-only.

    `min_weight`, `max_weight`, `min_risk_share` and `max_risk_share` are each one number for every asset, or
    a mapping by name. `groups` maps assets to groups, whose total weights `group_min` and `group_max` bound.
    Risk shares may be limited by group too. `min_return` is a floor on the sample's mean return a year.
    `max_turnover` bounds purchases plus sales, Σ|new - held|, at each rebalancing.

    >>> Mandate(groups={"gilts": "bonds", "credit": "bonds"}, group_min={"bonds": 0.3}).is_free
    False
    """

    min_weight: float | ByName = 0.0
    max_weight: float | ByName | None = None
    groups: Mapping[Any, Any] | None = None
    group_min: ByName = field(default_factory=dict)
    group_max: ByName = field(default_factory=dict)
    min_risk_share: float | ByName | None = None
    max_risk_share: float | ByName | None = None
    min_return: float | None = None
    max_turnover: float | None = None

    def __post_init__(self) -> None:
        if self.min_return is not None:
            checks.rate("min_return", self.min_return)
        if self.max_turnover is not None:
            checks.rate("max_turnover", self.max_turnover, at_least=0, at_most=4)
        for name in ("groups", "group_min", "group_max"):
            given = getattr(self, name)
            if not isinstance(given, Mapping | pd.Series) and not (name == "groups" and given is None):
                raise InputError(f"{name} must be a mapping by name, not {given!r}.")
        if self.groups is None and len(self.group_min) + len(self.group_max):
            raise InputError("group_min and group_max need groups, which says what group each asset is in.")

    @property
    def is_free(self) -> bool:
        """Whether nothing is asked beyond long-only and fully invested."""
        stated = (
            self.max_weight,
            self.min_risk_share,
            self.max_risk_share,
            self.min_return,
            self.max_turnover,
        )
        return (
            isinstance(self.min_weight, int | float)
            and self.min_weight == 0
            and all(limit is None for limit in stated)
            and not len(self.group_min) + len(self.group_max)
        )


def group_members(mandate: Mandate, assets: pd.Index) -> dict[Any, Floats]:
    """For each group, 1 for the assets in it and 0 for the rest."""
    members: dict[Any, Floats] = {}
    for asset, group in () if mandate.groups is None else mandate.groups.items():
        if asset not in assets:
            raise InputError(f"groups names {asset}, with no data. {suggestion(asset, assets)}")
        members.setdefault(group, np.zeros(len(assets)))[assets.get_loc(asset)] = 1
    return members


def limits_of(mandate: Mandate, assets: pd.Index) -> Limits:
    """The limits that depend on neither the returns nor the holdings, matched to the assets."""
    if mandate.is_free:
        return Limits(np.zeros(len(assets)), np.full(len(assets), np.inf))
    lower = _per_asset("min_weight", mandate.min_weight, assets, absent=0.0)
    upper = _per_asset("max_weight", mandate.max_weight, assets, absent=np.inf)
    _check_bounds(lower, upper, assets)
    members = group_members(mandate, assets)
    rows = [
        Row(f"{name} {limit:g} for {group}", sign * members[group], sign * limit)
        for name, sign in (("group_min", -1), ("group_max", 1))
        for group, limit in _named(name, getattr(mandate, name), members)
    ]
    return Limits(lower, upper, tuple(rows), tuple(_share_rows(mandate, assets, members)))


def _size(name: str, value: Any) -> float:
    return checks.rate(name, value, at_least=-_MOST_LEVERAGE, at_most=_MOST_LEVERAGE)


def _named(name: str, given: Any, known: Any) -> Iterator[tuple[Any, float]]:
    if not isinstance(given, Mapping | pd.Series):
        raise InputError(f"{name} must be a number or a mapping by name, not {given!r}.")
    for key, value in given.items():
        if key not in known:
            raise InputError(f"{name} names {key}, which is not known. {suggestion(key, known)}")
        yield key, _size(f"{name} of {key}", value)


def _per_asset(name: str, given: Any, assets: pd.Index, *, absent: float) -> Floats:
    if isinstance(given, Real):
        return np.full(len(assets), _size(name, given))
    found = np.full(len(assets), absent)
    for asset, value in _named(name, {} if given is None else given, assets):
        found[assets.get_loc(asset)] = value
    return found


def _check_bounds(lower: Floats, upper: Floats, assets: pd.Index) -> None:
    if (lower > upper).any():
        raise InfeasibleError(f"min_weight is above max_weight for {listing(assets[lower > upper])}.")
    if lower.sum() > 1 + 1e-9:
        raise InfeasibleError(f"min_weight adds up to {lower.sum():g}, but the weights sum to 1. Lower it.")
    if upper.sum() < 1 - 1e-9:
        raise InfeasibleError(f"max_weight adds up to {upper.sum():g}, but the weights sum to 1. Raise it.")


def _share_rows(mandate: Mandate, assets: pd.Index, members: dict[Any, Floats]) -> Iterator[Row]:
    """A share is at most s when the members' contributions, less s times all contributions, are at most 0."""
    for name, sign, remedy in (("min_risk_share", -1, "Lower"), ("max_risk_share", 1, "Raise")):
        given = getattr(mandate, name)
        if given is None:
            continue
        known = {**members, **dict(zip(assets, np.eye(len(assets)), strict=True))}
        limits = dict(_named(name, dict.fromkeys(assets, given) if isinstance(given, Real) else given, known))
        total = sum(limits.get(asset, sign * np.inf) for asset in assets)
        if sign * (total - 1) < -1e-9:
            raise InfeasibleError(f"{name} adds up to {total:g}, but the shares sum to 1. {remedy} it.")
        for key, limit in limits.items():
            if key in members and not np.array_equal(members[key], known[key]):
                raise InputError(f"{name} names {key}, which is both an asset and a group. Rename the group.")
            yield Row(f"{name} {limit:g} for {key}", sign * (known[key] - limit), 0.0)
