"""Checks of the returns and holdings that an allocation starts from."""

from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError, listing
from fundkeel.core.notices import Notice, info, warning


def in_date_order(returns: Any) -> Any:
    dates = getattr(returns, "index", None)
    if isinstance(dates, pd.DatetimeIndex | pd.PeriodIndex) and not dates.is_monotonic_increasing:
        if dates.hasnans:
            raise InputError("returns has a row without a date. Drop it.")
        return returns.sort_index()
    return returns


def sample_notices(returns: Floats, assets: pd.Index) -> list[Notice]:
    found = []
    rows, count = returns.shape
    if rows <= count:
        message = (
            f"There are {count:,} assets and only {rows:,} rows, so some mixes look safer than they are. "
            "Give a longer history or fewer assets."
        )
        found.append(warning("more_assets_than_rows", message))
    if returns.min() < -1 or np.abs(returns[-1]).min() > 1:
        message = (
            "These do not look like simple returns as decimals. Check that they are not prices or percent."
        )
        found.append(warning("returns_not_decimal", message))
    if twins := _twins(returns, assets):
        message = f"These have identical returns, so that one risk gets several shares: {listing(twins)}."
        found.append(warning("duplicate_assets", message))
    return found


def _twins(returns: Floats, assets: pd.Index) -> list[str]:
    # The last rows nearly always tell the columns apart, so whole columns are seldom compared.
    if len(set(returns[-8:].sum(axis=0).tolist())) == len(assets):
        return []
    alike: dict[bytes, list[str]] = {}
    for asset, column in zip(assets, returns.T, strict=True):
        alike.setdefault(column.tobytes(), []).append(str(asset))
    return [" = ".join(names) for names in alike.values() if len(names) > 1]


def holdings_of(given: Any, assets: pd.Index) -> tuple[Floats, float | None, list[Notice]]:
    """Today's weights, and their worth if they were given as amounts."""
    held = checks.by_label("holdings", given, assets, absent=0.0)
    total = float(held.sum()) if np.abs(held).max() < 1e30 else np.inf
    if not 0 <= total < np.inf or np.abs(held).max() > 100 * max(total, 1.0):
        raise InputError("holdings must be weights that sum to 1, or amounts with a positive total.")
    if total > 2:
        message = f"The holdings add up to {total:,.2f}, so they are taken as amounts."
        return held / total, total, [info("holdings_are_amounts", message)]
    if abs(total - 1) > 1e-6:
        rest = "cash, to be invested" if total < 1 else "borrowed, to be repaid"
        message = f"The holdings add up to {total:.2%}. The difference is taken as {rest}."
        return held, None, [warning("holdings_not_whole", message)]
    return held, None, []
