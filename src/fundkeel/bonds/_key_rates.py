"""Key rates: a move in the curve, shared out among a few terms."""

from typing import Any

import numpy as np
import pandas as pd

from fundkeel.bonds._dates import LONGEST_TERM
from fundkeel.core import checks
from fundkeel.core.arrays import Floats
from fundkeel.core.errors import InputError

KEYS = (2.0, 5.0, 10.0, 20.0, 30.0)


def rising_terms(name: str, terms: Any) -> pd.Index:
    """Distinct terms in years, in rising order."""
    years = np.sort(checks.floats(name, terms).ravel())
    if not len(years) or not ((years > 0) & (years <= LONGEST_TERM)).all():
        raise InputError(f"{name} must be terms in years, above 0 and at most {LONGEST_TERM}.")
    if (repeated := years[1:][np.diff(years) == 0]).size:
        raise InputError(f"{name} lists {repeated[0]:g} years more than once. Keep one.")
    return pd.Index(years, name="years")


def tents(times: Floats, keys: pd.Index) -> Floats:
    """A column per key: 1 there and 0 at its neighbours. The end ones stay at 1, so each row sums to 1."""
    return np.column_stack([np.interp(times, keys, peak) for peak in np.eye(len(keys))])


def moments(times: Floats, keys: pd.Index) -> Floats:
    """Columns 1, t, t^2 and t x each tent, which turn present values into value and dollar sensitivities."""
    return np.column_stack([np.ones(len(times)), times, times**2, times[:, None] * tents(times, keys)])
