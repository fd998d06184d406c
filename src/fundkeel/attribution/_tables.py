"""An attribution's tables, each with its total."""

from collections.abc import Hashable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fundkeel.core.tables import TOTAL, summary_table, table
from fundkeel.core.units import Unit

if TYPE_CHECKING:
    from fundkeel.attribution._result import Attribution

_SUMMED = (
    "weight", "benchmark", "exposure", "contribution", "share", "stand_alone", "risk_in_money",
    "allocation", "selection", "term",
)  # fmt: skip
_OTHER_VIEWS = ["stand_alone", "marginal", "change_on_closing"]
_MOST_IN_GIVEN_ORDER = 20
_FOUR_DECIMALS: Unit = "p_value"  # so that a column of correlations lines up


def tables_of(result: "Attribution") -> dict[str, pd.DataFrame]:
    basis = result._basis
    product = "Exposure x volatility x correlation"
    if basis.is_cvar:
        product = "Size of exposure x own CVaR x tail correlation"
    note = f"{basis.note} {product} = contribution."
    if result.method.startswith("realised"):
        note += " Exposures are averages, and the product is exact unless one changed sign."
    elif basis.active:
        note += " Exposure is the portfolio's less the benchmark's."
    views = (
        f"{basis.note} Stand-alone risks ignore diversification. Marginal risk is per unit of exposure. "
        "Closing sets one exposure to zero and leaves the rest."
    )
    grouped = f"{basis.note} Stand-alone risk x correlation = contribution."
    holdings = ["weight", "benchmark"]
    tables = {
        "summary": summary_table(basis.name, _summary(result), note=basis.note),
        "assets": _table(
            result, result.assets.drop(columns=_OTHER_VIEWS + holdings, errors="ignore"), "asset", note
        ),
    }
    if result.groups is not None:
        tables["groups"] = _table(result, result.groups, "group", grouped)
    if result.active is not None:
        text = "Allocation comes from a group's weight, and selection from the assets chosen within it."
        text = f"{basis.note} {text} Returns are measured from the benchmark's."
        tables["active"] = _table(result, result.active, "group", text, "Allocation and selection")
    if result.factors is not None:
        tables["factors"] = _table(result, result.factors.drop(columns=_OTHER_VIEWS), "factor", note)
    if result.factor_groups is not None:
        frame = result.factor_groups.drop(columns="exposure")
        tables["factor_groups"] = _table(result, frame, "factor", grouped, "Risk by group of factors")
    frame = result.assets.filter([*holdings, "exposure", *_OTHER_VIEWS, "contribution"])
    tables["views"] = _table(result, frame, "asset", views, "Other views of each asset")
    if result.relative is not None:
        text = f"{note} Here each return is measured from the benchmark's, so cash has risk too."
        tables["relative"] = _table(result, result.relative, "asset", text, "Risk relative to the benchmark")
    if result.factors is not None:
        frame = result.factors[["exposure", *_OTHER_VIEWS, "contribution"]]
        tables["factor_views"] = _table(result, frame, "factor", views, "Other views of each factor")
        tables["specific"] = _table(result, result.specific, "asset", note, "Specific risk by asset")
        tables["asset_by_factor"] = _crossed(result)
        tables["exposures"] = table(result.exposures, "Exposures of the assets to the factors")
    tables.update(_drill_downs(result))
    return tables | (result.over_time.tables() if result.over_time else {})


def focus_of(result: "Attribution") -> tuple[Hashable, ...]:
    """The sources to drill into: those asked for, or else the largest contributor."""
    if result.focus or result.measure == "cvar" or not result.risk or len(result.assets) < 2:
        return result.focus
    return (result.contributions.idxmax(),)


def _summary(result: "Attribution") -> dict[str, tuple[Any, Unit]]:
    basis, alone = result._basis, float(result.assets["stand_alone"].sum(skipna=False))
    rows: dict[str, tuple[Any, Unit]] = {basis.name: (result.risk, basis.unit)}
    if result.value is not None:
        rows |= {
            "In money": (result.risk * result.value, "money"),
            "Value of the fund": (result.value, "money"),
        }
    rows["Sum of stand-alone risks"] = (alone, basis.unit)
    rows["Removed by diversification"] = (alone - result.risk, basis.unit)
    rows["Method"] = (result.method, "text")
    if result.dates is not None:
        rows["Returns"] = (len(result.dates), "count")
        if isinstance(result.dates, pd.DatetimeIndex):
            rows |= {"From": (result.dates[0], "date"), "To": (result.dates[-1], "date")}
    if result.shrinkage is not None:
        rows["Shrinkage"] = (result.shrinkage, "percent")
    if result.tail_scenarios is not None:
        rows["Scenarios in the tail"] = (result.tail_scenarios, "count")
    return rows | (result.tail.rows(basis.unit) if result.tail else {})


def _table(result: "Attribution", frame: pd.DataFrame, kind: str, note: str, title: str = "") -> pd.DataFrame:
    basis = result._basis
    key = "term" if "term" in frame else "contribution"
    if len(frame) > _MOST_IN_GIVEN_ORDER:
        frame = frame.iloc[np.argsort(-frame[key].abs().to_numpy(), kind="stable")]
    if result.value is not None and "share" in frame:
        frame = frame.assign(risk_in_money=frame["contribution"] * result.value)
    summed = frame.filter(_SUMMED).drop(
        columns=["exposure"] if kind == "factor" and "exposure" in frame else []
    )
    totals = summed.sum(min_count=1)
    if "stand_alone" in totals and summed["stand_alone"].hasnans:
        totals["stand_alone"] = np.nan
    units: dict[str, Unit] = dict.fromkeys(frame.columns, basis.unit)
    units |= dict.fromkeys(("volatility", "own_cvar", "marginal", "share"), "percent")
    units |= dict.fromkeys(("correlation", "tail_correlation", "relative_volatility", "term"), _FOUR_DECIMALS)
    units["risk_in_money"] = "money"
    if kind == "factor" and not basis.money:
        units["exposure"] = _FOUR_DECIMALS
    if basis.is_cvar and not basis.money and (basis.periods or 0) > 52:
        fine = ("contribution", "change_on_closing", "allocation", "selection")
        units |= dict.fromkeys(fine, "fine_percent")
    return table(_with_total(frame, totals), title or f"Risk by {kind}", units=units, note=note)


def _with_total(frame: pd.DataFrame, totals: pd.Series) -> pd.DataFrame:
    return pd.concat([frame, totals.to_frame(TOTAL).T]).rename_axis(index=frame.index.name, columns=None)


def _crossed(result: "Attribution") -> pd.DataFrame:
    cells = pd.concat([result.asset_by_factor, result.contributions.rename(TOTAL)], axis=1)
    unit: Unit = "money" if result._basis.money else "fine_percent"
    frame = _with_total(cells, cells.sum()) if cells.columns.is_unique else cells
    return table(frame, "Contributions by asset and factor", unit=unit, note=result._basis.note)


def _drill_downs(result: "Attribution") -> Iterator[tuple[str, pd.DataFrame]]:
    note = (
        "Exposure x volatility relative to the portfolio's x correlation with {} = term. "
        "The terms add up to its correlation with the portfolio."
    )
    for place, source in enumerate(focus_of(result), start=1):
        kind, suffix = result._kind_of(source), f"_{place}" if place > 1 else ""
        if kind == "groups":
            inner = result.within(source).assets.drop(columns=_OTHER_VIEWS)
            text = f"{result._basis.note} The total is the group's stand-alone risk."
            yield f"within{suffix}", _table(result, inner, "asset", text, f"Risk within {source}")
        if kind != "groups" or result.measure != "cvar":
            title = f"What correlates {source} with the portfolio"
            frame = result.drill_down(source)
            yield f"drill_down{suffix}", _table(result, frame, frame.index.name, note.format(source), title)
