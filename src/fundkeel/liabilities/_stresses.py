"""Assets and liabilities revalued in full under moves in rates, inflation and longevity."""

from typing import Any

import numpy as np
import pandas as pd

from fundkeel.bonds import Compounding, Curve, moments
from fundkeel.core.tables import table
from fundkeel.liabilities._assets import Assets
from fundkeel.liabilities._flows import Liabilities
from fundkeel.liabilities._indexation import Indexation

BASE = "Today"

_RATE_MOVES: dict[str, Any] = {
    "Rates -200 bp": -0.02,
    "Rates -100 bp": -0.01,
    "Rates +100 bp": 0.01,
    "Rates +200 bp": 0.02,
    "Steeper by 100 bp": {2: -0.005, 30: 0.005},
    "Flatter by 100 bp": {2: 0.005, 30: -0.005},
}
_INFLATION_MOVES = {"Inflation -100 bp": -0.01, "Inflation +100 bp": 0.01}


def revalued(assets: Assets, curve: Curve, shift: Any, compounding: Compounding = "continuous") -> float:
    moved = curve.shifted(shift, compounding=compounding)
    return float(assets.values @ (moved.discount(assets.times) / curve.discount(assets.times)))


def stresses(
    owed: Liabilities, assets: Assets | None, curve: Curve, compounding: Compounding = "continuous"
) -> pd.DataFrame:
    """A row per stress, after one for today."""
    discounts = curve.discount(owed.times)
    held = assets or Assets(times=np.zeros(1), values=np.zeros(1), linked=np.zeros(1))
    rows: dict[str, Any] = {BASE: (held.value, owed.amounts @ discounts)}
    for name, shift in _RATE_MOVES.items():
        moved = curve.shifted(shift, compounding=compounding).discount(owed.times)
        rows[name] = (revalued(held, curve.without_spread(), shift, compounding), owed.amounts @ moved)
    if owed.indexation is not None or held.linked.any():
        assumed = owed.indexation or Indexation(np.zeros(1))
        for name, shift in _INFLATION_MOVES.items():
            gain = held.linked @ (assumed.prices(held.times, shift) / assumed.prices(held.times) - 1)
            rows[name] = (held.value + gain, owed.amounts_with_inflation(shift) @ discounts)
    rows |= {name: (held.value, amounts @ discounts) for name, amounts in owed.longevity.items()}

    frame = pd.DataFrame(rows.values(), pd.Index(rows, name="stress"), ["assets", "liabilities"])
    if assets is None:
        owing = frame["liabilities"]
        return owing.to_frame().assign(liability_change=owing - owing[BASE])
    surplus = frame["assets"] - frame["liabilities"]
    ratio = frame["assets"] / frame["liabilities"].where(frame["liabilities"] > 0)
    return frame.assign(surplus=surplus, surplus_change=surplus - surplus[BASE], funding_ratio=ratio)


def stress_table(frame: pd.DataFrame, title: str = "Stresses") -> pd.DataFrame:
    units: Any = dict.fromkeys(frame, "money") | {"funding_ratio": "percent"}
    note = (
        "Each move is instant and revalued in full. A twist moves 2 years and less by 50 bp one way, and "
        "30 years and more by 50 bp the other."
    )
    if frame.index.str.startswith("Improvement").any():
        note += " Improvement is the yearly fall in death rates."
    return table(frame, title, units=units, note=note)


def key_rate_gaps(owed: Liabilities, assets: Assets | None, curve: Curve, keys: pd.Index) -> pd.DataFrame:
    """What a fall of one basis point at each key adds to each side."""
    values = owed.present_values(curve)
    dollars = values @ moments(owed.times, keys)[:, 3:]
    frame = pd.DataFrame(
        {"liability_duration": dollars / values.sum(), "liability_pv01": dollars / 1e4}, keys
    )
    if assets is None:
        return frame
    pv01 = assets.values @ moments(assets.times, keys)[:, 3:] / 1e4
    return frame.assign(asset_pv01=pv01, pv01_gap=pv01 - frame["liability_pv01"])


def key_rate_table(frame: pd.DataFrame) -> pd.DataFrame:
    labelled = frame.rename(index=lambda years: f"{years:g}").rename_axis("years")
    labelled.loc["Total"] = frame.sum()
    units: Any = dict.fromkeys(frame, "money") | {"liability_duration": "years"}
    note = (
        "PV01 is the gain from a fall of one basis point in the continuous zero rate at that term, not in "
        "the par yield. A negative gap loses when that rate falls."
    )
    return table(labelled, "Key rates", units=units, note=note)
