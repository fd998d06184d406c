"""The portfolio and its benchmark, matched by name to the data and to their groups."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.attribution._covariance import check_size
from fundkeel.core import checks
from fundkeel.core.arrays import Bools, Floats, Ints
from fundkeel.core.errors import InputError, listing, suggestion
from fundkeel.core.notices import Notice, info, warning

IMPLIED_CASH = "Cash (implied)"
UNLABELLED = "Unlabelled"


@dataclass(frozen=True)
class Book:
    """`weights` and `benchmark` have a column per name, and a row per period if they change.

    `rows` is each name's place in the data, or -1 for cash.
    """

    names: pd.Index
    weights: Floats
    benchmark: Floats | None
    rows: Ints
    notices: tuple[Notice, ...]

    @property
    def exposures(self) -> Floats:
        return self.weights if self.benchmark is None else self.weights - self.benchmark

    def take(self, values: Floats) -> Floats:
        """The rows of the data that belong to the names, with zeros for cash."""
        if len(values) == len(self.rows) and np.array_equal(self.rows, np.arange(len(values))):
            return values
        taken = values[self.rows]
        taken[self.rows < 0] = 0.0
        return taken


def as_series(name: str, given: Any, known: pd.Index) -> pd.Series:
    """Finite numbers by distinct names. A plain sequence follows the order of the data."""
    if isinstance(given, pd.DataFrame):
        if given.shape[1] != 1:
            raise InputError(f"{name} must be one number per asset. For weights by date, use `realised`.")
        given = given.iloc[:, 0]
    if isinstance(given, Mapping):
        given = pd.Series(list(given.values()), pd.Index(list(given), tupleize_cols=False), dtype=object)
    labels = given.index if isinstance(given, pd.Series) else known
    if not labels.is_unique:
        repeated = listing(labels[labels.duplicated()].unique())
        raise InputError(f"{name} lists {repeated} more than once. Add up the entries of each.")
    if not len(labels):
        raise InputError(f"{name} is empty. Give at least one asset.")
    values = checks.by_label(name, given.to_numpy() if isinstance(given, pd.Series) else given, labels)
    check_size(name, values)
    return pd.Series(values, labels, copy=False)


def open_book(
    weights: pd.Series | pd.DataFrame,
    benchmark: pd.Series | pd.DataFrame | None,
    known: pd.Index,
    *,
    data: str,
    cash: Any,
    money: bool,
    complete: Callable[[Ints], Bools] | None = None,
) -> Book:
    """`data` says what a held asset must have. `complete` tells which of the data's entries have no gap."""
    names, held, policy = _joined(weights, benchmark)
    rows = np.arange(len(names)) if names.equals(known) else known.get_indexer(names)
    is_cash = _cash_among(names, cash)
    if (is_cash & (rows >= 0)).any():
        raise InputError(f"cash names {listing(names[is_cash & (rows >= 0)])}, which has {data}. Unlist it.")
    matters = np.atleast_2d(held != 0 if policy is None else (held != 0) | (policy != 0)).any(axis=0)
    absent = (rows < 0) & ~is_cash
    if (absent & matters).any():
        lacking = names[absent & matters]
        raise InputError(
            f"There are no {data} for {listing(lacking)}, held by the "
            f"{'portfolio' if np.any(held[..., absent]) else 'benchmark'}. "
            f"{suggestion(lacking[0], known)} If it is riskless, list it in cash."
        )
    idle = np.flatnonzero(~matters & (rows >= 0))
    if complete is not None and len(idle):
        absent[idle] = ~complete(rows[idle])
    notices = [] if money else _sum_notices(held, policy)
    if absent.all():
        raise InputError(f"None of the assets has {data}. {suggestion(names[0], known)}")
    if absent.any():
        text = f"Left out, with no weight and no full {data}: {listing(names[absent])}."
        notices.append(info("unheld_dropped", text))
        names, rows, held = names[~absent], rows[~absent], held[..., ~absent]
        policy = None if policy is None else policy[..., ~absent]

    # Against a benchmark, uninvested money is a position of its own.
    if policy is not None and not money and np.abs((held - policy).sum(axis=-1)).max() > 1e-12:
        names, rows = with_labels(names, IMPLIED_CASH), np.append(rows, -1)
        held, policy = (np.append(x, 1 - x.sum(axis=-1, keepdims=True), axis=-1) for x in (held, policy))
    return Book(names, held, policy, rows, tuple(notices))


def with_labels(names: pd.Index, *labels: str) -> pd.Index:
    """`names` and then our own labels, which step aside if a user's name is the same."""
    users = names.to_numpy(dtype=object).tolist()
    spare = [f"{label} (model)" if label in users else label for label in labels]
    return pd.Index([*users, *spare], dtype=object, tupleize_cols=False)


def _joined(weights: Any, benchmark: Any) -> tuple[pd.Index, Floats, Floats | None]:
    names = weights.axes[-1]
    if benchmark is None:
        return names, weights.to_numpy(dtype=float), None
    names = names.append(benchmark.axes[-1].difference(names, sort=False))
    held, policy = (
        one.reindex(names, axis=one.ndim - 1, fill_value=0.0).to_numpy(dtype=float)
        for one in (weights, benchmark)
    )
    return names, held, policy


def _cash_among(names: pd.Index, cash: Any) -> Bools:
    listed = [cash] if isinstance(cash, str) or not isinstance(cash, Iterable) else list(cash)
    is_cash = np.zeros(len(names), dtype=bool)
    for name in listed:
        if not pd.api.types.is_hashable(name) or name not in names:
            raise InputError(f"cash names '{name}', which is not held. {suggestion(name, names)}")
        is_cash[names.get_loc(name)] = True
    return is_cash


def _sum_notices(held: Floats, policy: Floats | None) -> list[Notice]:
    notices = []
    for owner, weights in (("portfolio", held), ("benchmark", policy)):
        if weights is None:
            continue
        sums = np.atleast_1d(weights.sum(axis=-1))
        total = float(sums[np.abs(sums - 1).argmax()])
        when = " at one point" if np.ptp(sums) > 1e-3 else ""
        opening = f"The {owner}'s weights add up to {total:,.1%}{when}"
        if abs(total) > 5:
            text = f"{opening}, and are used as they are. Are they percent or amounts of money?"
            notices.append(warning("weights_not_decimals", text))
        elif abs(total - 1) > 5e-4:
            rest = "The rest is taken as cash" if total < 1 else "The excess is taken as borrowed"
            notices.append(info("weights_not_one", f"{opening}. {rest}, with no risk."))
    return notices


def group_labels(name: str, groups: Any, names: pd.Index, ours: int = 0) -> tuple[Any, tuple[Notice, ...]]:
    """A label for each name, or None if there are no groups. The last `ours` names label themselves."""
    if groups is None:
        return None, ()
    users = names[: len(names) - ours]
    if isinstance(groups, pd.DataFrame) and groups.shape[1] == 1:
        groups = groups.iloc[:, 0]
    if isinstance(groups, Mapping):
        groups = pd.Series(dict(groups), dtype=object)
    elif isinstance(groups, list | tuple | np.ndarray) and len(groups) == len(users):
        groups = pd.Series(list(groups), users)
    if not isinstance(groups, pd.Series) or not groups.index.is_unique:
        raise InputError(f"{name} must give one label for each name, as a dict or a Series.")
    labels = groups.astype(object).reindex(users).to_numpy(copy=True)
    if not all(map(pd.api.types.is_scalar, labels)):
        raise InputError(f"{name} must map each name to the label of its group, such as {{'AAPL': 'Tech'}}.")
    bare = pd.isna(labels) | (np.where(pd.isna(labels), "", labels) == "")
    if bare.all():
        raise InputError(f"{name} labels none of {listing(users)}. It names {listing(groups.index)}.")
    labels[bare] = UNLABELLED
    text = f"{name} has no label for {listing(users[bare])}, shown as {UNLABELLED}."
    return np.append(labels, names[len(users) :].to_numpy()), (
        info("unlabelled", text),
    ) if bare.any() else ()
