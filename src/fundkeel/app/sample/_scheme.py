"""A made-up pension scheme: its benefits, members and bonds, and the yield curve that values them."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

_VALUATION = pd.Timestamp("2025-12-31")
_TENORS = {
    "1 Mo": 1 / 12, "3 Mo": 0.25, "6 Mo": 0.5, "1 Yr": 1, "2 Yr": 2, "3 Yr": 3, "5 Yr": 5, "7 Yr": 7,
    "10 Yr": 10, "20 Yr": 20, "30 Yr": 30,
}  # fmt: skip
_HELD_YEARS = (2, 5, 7, 10, 15, 20, 28)
_HELD_FACE = (15e6, 25e6, 30e6, 40e6, 35e6, 30e6, 20e6)


def scheme_files(random: np.random.Generator) -> dict[str, str]:
    curve = _par_yields(random)
    bonds = _bonds(random, curve.iloc[-1])
    held = bonds["maturity"].searchsorted([_VALUATION + pd.DateOffset(years=years) for years in _HELD_YEARS])
    frames = {
        "curve.csv": curve.reset_index(),
        "bonds.csv": bonds,
        "holdings.csv": pd.DataFrame({"id": bonds["id"].iloc[held], "face": np.array(_HELD_FACE, dtype=int)}),
        "liabilities.csv": _benefits(),
        "members.csv": _members(random),
    }
    return {name: frame.to_csv(index=False, lineterminator="\n") for name, frame in frames.items()}


def _par_yields(random: np.random.Generator) -> pd.DataFrame:
    """Nelson-Siegel curves in percent, whose level rises sharply through 2022."""
    days = pd.bdate_range("2022-01-03", _VALUATION, name="Date")
    risen = 1 - np.exp(-np.arange(len(days)) / 160)
    trend = np.column_stack([2.2 + 2.5 * risen, -1.6 + 0.6 * risen, np.full(len(days), -0.8)])
    factors = trend + lfilter([1], [1, -0.99], random.normal(0, [0.045, 0.04, 0.08], trend.shape), axis=0)
    scaled = np.array(list(_TENORS.values())) / 2.5
    slope = (1 - np.exp(-scaled)) / scaled
    loadings = np.vstack([np.ones(len(scaled)), slope, slope - np.exp(-scaled)])
    return pd.DataFrame(factors @ loadings, days, list(_TENORS)).round(2)


def _bonds(random: np.random.Generator, par_yields: pd.Series) -> pd.DataFrame:
    """A bond a month for two years and a bond a quarter after that, each priced near the curve."""
    months = np.r_[1:24, 23 + 3 * np.arange(1, 113)]
    maturity = (np.datetime64("2025-12") + months).astype("datetime64[D]") + 14
    periods = (maturity - _VALUATION.to_datetime64()) / np.timedelta64(1, "D") / 182.625
    yields = np.interp(periods / 2, list(_TENORS.values()), par_yields) + random.normal(0, 0.01, len(months))
    coupon = np.round(8 * (yields + random.normal(0, 0.35, len(months)))) / 8
    discount = (1 + yields / 200) ** -periods
    clean = 100 * discount + 100 * coupon / yields * (1 - discount)
    half_spread = 0.01 + 0.001 * periods
    return pd.DataFrame(
        {
            "id": [f"GOV{day:%Y%m}" for day in pd.DatetimeIndex(maturity)],
            "type": np.where(months <= 120, "note", "bond"),
            "coupon_pct": coupon,
            "maturity": maturity,
            "buy": (clean + half_spread).round(4),
            "sell": (clean - half_spread).round(4),
        }
    )


def _benefits() -> pd.DataFrame:
    """Monthly pensions that rise while members retire, and then run off."""
    dates = pd.date_range("2026-01-31", periods=360, freq="ME")
    years = np.arange(1, 361) / 12
    return pd.DataFrame({"date": dates, "amount": (1.25e6 * np.exp(-(((years - 7) / 17) ** 2))).round(2)})


def _members(random: np.random.Generator) -> pd.DataFrame:
    count = 1200
    return pd.DataFrame(
        {
            "id": [f"M{number:04d}" for number in range(1, count + 1)],
            "age": np.round(random.triangular(60, 66, 95, count)).astype(int),
            "sex": random.choice(["F", "M"], count),
            "benefit": np.round(random.lognormal(9.5, 0.45, count), -1).astype(int),
        }
    )
