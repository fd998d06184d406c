import datetime
import subprocess
import sys
import textwrap

import numpy as np
import pandas as pd
import pytest

from fundkeel import InputError
from fundkeel.core import checks
from fundkeel.core.errors import import_extra
from fundkeel.core.frequency import periods_per_year
from fundkeel.core.tables import TOTAL, grid, table
from fundkeel.core.units import show


@pytest.mark.parametrize(
    ("code", "expected"), [("B", 252), ("D", 252), ("W", 52), ("ME", 12), ("BME", 12), ("QE", 4), ("YE", 1)]
)
def test_frequency_comes_from_the_dates(code, expected):
    assert periods_per_year(pd.date_range("2001-01-01", periods=30, freq=code)) == expected


@pytest.mark.parametrize("index", [pd.RangeIndex(9), pd.date_range("2001-01-01", periods=9, freq="14D")])
def test_an_unknown_frequency_is_asked_for(index):
    with pytest.raises(InputError, match="periods_per_year"):
        periods_per_year(index)
    assert periods_per_year(index, 26) == 26


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (0.12345, "percent", "12.35%"),
        (-1e-9, "percent", "0.00%"),
        (0.000325, "fine_percent", "0.0325%"),
        (5007145.11, "money", "5,007,145"),
        (0.00424, "money", "0.004240"),
        (2026, "integer", "2026"),
        (np.float64("nan"), "percent", "n/a"),
        (np.True_, "number", "yes"),
        (datetime.date(2026, 3, 24), "number", "2026-03-24"),
    ],
)
def test_figures_are_written_for_people(value, unit, text):
    assert show(value, unit) == text


def test_values_match_by_label_not_position():
    labels = pd.Index(["a", "b", "c"])
    assert checks.by_label("weights", {"c": 3, "a": 1}, labels, absent=0).tolist() == [1, 0, 3]
    with pytest.raises(InputError, match="no value for b"):
        checks.by_label("weights", {"c": 3, "a": 1}, labels)
    with pytest.raises(InputError, match="names d"):
        checks.by_label("weights", {"d": 1}, labels, absent=0)
    with pytest.raises(InputError, match="missing or infinite for a"):
        checks.by_label("weights", {"a": np.nan}, labels, absent=0)


def test_a_gap_is_named_by_series_and_date():
    frame = pd.DataFrame({"a": [0.1, 0.2], "b": [0.1, np.nan]}, pd.date_range("2024-01-01", periods=2))
    with pytest.raises(InputError, match="b at 2024-01-02"):
        checks.finite_table("returns", frame)


def test_a_rate_typed_in_percent_is_caught():
    with pytest.raises(InputError, match=r"For 6%, give 0\.06"):
        checks.rate("annuity_rate", 6)


def test_a_shortened_table_keeps_its_total_and_users_names():
    frame = pd.DataFrame({"cvar": 0.5, "my_fund": 0.25}, pd.Index([*"abcdef", TOTAL], name="asset"))
    cells = grid(table(frame, "Risk", units={"cvar": "percent"}), most_rows=2)
    assert cells.headings == ["Asset", "CVaR", "my_fund"]
    assert [row[0] for row in cells.texts()] == ["a", "b", TOTAL]
    assert cells.texts()[0][1:] == ["50.00%", "0.2500"]
    assert cells.hidden_rows == 4


def test_a_missing_extra_names_its_install_command():
    with pytest.raises(InputError, match=r'pip install "\.\[cluster\]"'):
        import_extra("no_such_module", extra="cluster", purpose="Running on a cluster")


def test_a_kernel_runs_where_no_cache_can_be_written(tmp_path):
    # Files where numba wants folders defeat even a user who may write anywhere.
    for name in ("__pycache__", "home"):
        (tmp_path / name).touch()
    script = """
        from fundkeel.core.compilation import kernel
        double = kernel(lambda x: 2 * x)
        print(double(21), type(double._cache).__name__)
    """
    (tmp_path / "script.py").write_text(textwrap.dedent(script), encoding="utf-8")
    home = {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home")}
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, env=home, capture_output=True, text=True
    )
    assert done.stdout.split() == ["42", "NullCache"], done.stderr
