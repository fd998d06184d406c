"""A setting that is one figure for every asset, or a figure for some of them."""

from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fundkeel.core import checks
from fundkeel.core.arrays import Floats


@lru_cache(maxsize=32)
def _labels(assets: tuple[str, ...]) -> pd.Index:
    return pd.Index(assets)


def asset_labels(assets: tuple[str, ...]) -> pd.Index:
    """Cached, because pandas takes as long to index four names as the solver takes to try a decision."""
    return _labels(assets).copy()


def by_asset(name: str, given: Any, assets: pd.Index, *, at_most: float, absent: float = 0.0) -> Floats:
    """A figure from 0 to `at_most` for each asset. One that is not named takes `absent`."""
    check = checks.rate if at_most <= 1 else checks.number
    if isinstance(given, Real):
        return np.full(len(assets), check(name, given, at_least=0, at_most=at_most))
    named = zip(assets, checks.by_label(name, given, assets, absent=absent), strict=True)
    return np.array(
        [check(f"{name} for {asset}", value, at_least=0, at_most=at_most) for asset, value in named]
    )
