"""Made-up market history: factors with clustered volatility and crises, and what is built on them."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from fundkeel.core.arrays import Floats

_DAYS = pd.bdate_range("2000-01-03", "2025-12-31", name="date")
_PRICES_FROM, _FUNDS_FROM = "2016-01-01", "2021-01-01"
_CRISES = (
    ("2001-03", "2002-09"), ("2008-06", "2009-05"), ("2011-08", "2011-11"), ("2015-08", "2016-01"),
    ("2020-03", "2020-08"), ("2022-02", "2022-10"), ("2025-10", "2025-12"),
)  # fmt: skip

# Yearly mean and calm-market volatility.
_FACTORS = {"Market": (0.09, 0.12), "Rates": (0.025, 0.045), "Spread": (0.015, 0.025), "Energy": (0.03, 0.15)}
# Loadings on the factors, specific volatility, the fund's weight, the policy weight and the group.
_ASSETS = {
    "Equities": ((1.0, -0.1, 0.2, 0.0), 0.03, 0.40, 0.35, "Growth"),
    "Property": ((0.65, 0.6, 0.5, 0.0), 0.08, 0.10, 0.10, "Growth"),
    "Commodities": ((0.25, -0.2, 0.0, 0.8), 0.05, 0.05, 0.05, "Growth"),
    "Credit": ((0.1, 0.7, 1.0, 0.0), 0.012, 0.20, 0.20, "Matching"),
    "Government bonds": ((-0.03, 1.0, 0.0, 0.0), 0.005, 0.25, 0.30, "Matching"),
}
_SECTORS = (
    "Consumer",
    "Energy",
    "Financials",
    "Health",
    "Industrials",
    "Materials",
    "Technology",
    "Utilities",
)


def market_files(random: np.random.Generator) -> dict[str, str]:
    stress = _stress(random)

    def shocks(volatility: float, columns: int = 1) -> Floats:
        draws = random.standard_t(8, (len(_DAYS), columns)) * np.sqrt(6 / 8 / 252)
        scaled = pd.DataFrame(volatility * stress[:, None] * draws)
        # Centred on each decade, so that luck does not make any asset's record absurd.
        centred = scaled - scaled.groupby((_DAYS.year - 6) // 10).transform("mean")
        return np.squeeze(np.asarray(centred, dtype=np.float64))

    factors = pd.DataFrame({name: mean / 252 + shocks(sd) for name, (mean, sd) in _FACTORS.items()}, _DAYS)
    assets = pd.DataFrame({name: factors @ row[0] + shocks(row[1]) for name, row in _ASSETS.items()})
    betas = np.linspace(0.7, 1.25, len(_SECTORS))
    sectors = pd.DataFrame(np.outer(factors["Market"], betas) + shocks(0.08, len(_SECTORS)), _DAYS, _SECTORS)
    tilt, equity = shocks(0.05), assets["Equities"]
    styles = pd.DataFrame(
        {
            "value": equity + tilt,
            "growth": equity - tilt,
            "small": equity + shocks(0.08),
            "bond": assets["Credit"],
        }
    )
    indices = pd.DataFrame({"equity": equity, "bond": assets["Credit"]})
    holdings = pd.DataFrame(
        [row[2:] for row in _ASSETS.values()], pd.Index(_ASSETS, name="asset"), ["weight", "policy", "group"]
    )
    return {
        "prices.csv": _csv(_levels(assets, 100), 4),
        "factors.csv": _csv(factors[_PRICES_FROM:].iloc[1:], 6),
        "sectors.csv": _csv(sectors, 5),
        "indices.csv": _csv(_levels(indices, 1000), 3),
        "styles.csv": _csv(_levels(styles, 1000), 3),
        "weights.csv": _csv(holdings["weight"], 2),
        "policy.csv": _csv(holdings["policy"].rename("weight"), 2),
        "groups.csv": _csv(holdings["group"], 2),
        **_funds(random, styles[_FUNDS_FROM:], stress[_DAYS >= _FUNDS_FROM]),
    }


def _stress(random: np.random.Generator) -> Floats:
    """A multiplier of volatility that wanders slowly and rises in each crisis."""
    crisis = pd.Series(0.0, _DAYS)
    for start, end in _CRISES:
        crisis[start:end] = 0.6
    log_stress = lfilter([0.1], [1, -0.9], crisis) + lfilter(
        [0.03], [1, -0.98], random.normal(size=len(_DAYS))
    )
    return np.asarray(np.exp(log_stress), dtype=np.float64)


def _funds(random: np.random.Generator, styles: pd.DataFrame, stress: Floats) -> dict[str, str]:
    """A tracker, a steady active fund, and one that moves from value into small companies."""
    days = len(styles)
    moved = np.clip(np.linspace(-0.6, 1.3, days), 0, 1)[:, None]
    funds = {
        "Index Balanced": (np.array([0.4, 0.4, 0.0, 0.2]), 0.006, 1.0),
        "Steady Income": (np.array([0.5, 0.28, 0.0, 0.22]), 0.02, 1.0),
        "Value Opportunities": (
            (1 - moved) * [0.7, 0.1, 0.0, 0.2] + moved * [0.1, 0.25, 0.6, 0.05],
            0.03,
            2.0,
        ),
    }
    files = {}
    for name, (mix, selection, ratio) in funds.items():
        noise = selection * stress * random.standard_t(6, days) * np.sqrt(4 / 6 / 252)
        growth = 1 + (styles * mix).sum(axis=1).to_numpy() + noise - 0.006 / 252
        paid, split = np.zeros(days), np.ones(days)
        paid[125::261], split[700] = 0.02, ratio
        nav = 1.5 * np.cumprod(growth * (1 - paid) / split)
        frame = pd.DataFrame(
            {"nav": nav, "dividend": nav * split * paid / (1 - paid), "split": split}, styles.index
        )
        files[f"funds/{name}.csv"] = _csv(frame, 5)
    return files


def _levels(returns: pd.DataFrame, base: float) -> pd.DataFrame:
    levels = (1 + returns[_PRICES_FROM:]).cumprod()
    return base * levels / levels.iloc[0]


def _csv(frame: pd.DataFrame | pd.Series, decimals: int) -> str:
    return str(frame.to_csv(float_format=f"%.{decimals}f", lineterminator="\n"))
