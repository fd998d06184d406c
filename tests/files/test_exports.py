"""Real exports, against readings that were worked out separately."""

import json

import numpy as np
import pandas as pd
import pytest

from fundkeel.files import read_series


def test_every_export_reads_as_expected(reference, cli):
    folder = reference / "exports"
    expected = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    assert len(expected) == 25
    for name, answer in expected.items():
        run = cli("inspect", folder / name, "--json")
        assert set(run.result["series"]) == set(answer["series"]), name
        for series, figures in answer["series"].items():
            wanted = {key: figures[key] for key in figures if key != "last_adjusted_value"} | {
                "kind": answer["kind"]
            }
            assert run.result["series"][series] == pytest.approx(wanted, abs=1e-9), name
        if "message" in answer:
            levels = {notice["level"] for notice in run.json["notices"]}
            assert ("warning" if answer["message"]["level"] == "warning" else "info") in levels, name


@pytest.mark.parametrize(
    ("name", "column", "dates", "options"),
    [
        ("csmar_index_daily.csv", 2, (1, "%Y-%m-%d"), {}),
        ("excel_de_spx.csv", 5, (0, "%d.%m.%y"), {"sep": ";"}),
        ("hfr_risk_parity.csv", 4, (0, "%m/%Y"), {}),
        ("investing_cn_csi300.csv", 1, (0, "%Y年%m月%d日"), {"thousands": ","}),
        ("investing_fr_aapl.csv", 1, (0, "%d/%m/%Y"), {"decimal": ","}),
        ("twse_0050.csv", 6, (0, "%Y/%m/%d"), {}),
        ("csindex_399976.xlsx", 9, (0, "%Y%m%d"), {}),
        ("ifind_sse_a.xlsx", 1, (0, "%Y-%m-%d"), {"skiprows": 2}),
    ],
)
def test_further_exports_agree_with_pandas_told_their_layout(reference, name, column, dates, options):
    path = reference / "exports" / "more" / name
    raw = (pd.read_excel if name.endswith("xlsx") else pd.read_csv)(path, **options)
    raw = raw[raw.iloc[:, column].notna()]
    days = pd.to_datetime(raw.iloc[:, dates[0]].astype(str).str.replace("114/", "2025/"), format=dates[1])
    days += pd.offsets.MonthEnd(0) if name.startswith("hfr") else pd.Timedelta(0)
    in_percent = name.startswith("csmar")
    expected = pd.Series(raw.iloc[:, column].to_numpy(float) / (100 if in_percent else 1), days).sort_index()
    found = read_series(path)
    assert list(found.kinds.values()) == ["return" if in_percent else "price"]
    assert list(found.values.index) == list(expected.index)
    np.testing.assert_allclose(found.values.iloc[:, 0], expected, rtol=1e-14)
    warnings = [notice.message for notice in found.notices if notice.level == "warning"]
    assert ["2025-06-18" in message for message in warnings] == [True] * name.startswith("twse")
