"""Prices, returns or rates; percent or decimals; dividends and splits."""

import numpy as np
import pandas as pd
import pytest

from fundkeel import InputError
from fundkeel.files import read_series

RANDOM = np.random.default_rng(1)
NOISE = RANDOM.standard_normal(240)
PRICES = 50 * np.exp(np.cumsum(NOISE * 0.01))


def read(save, columns, freq="B", **overrides):
    frame = pd.DataFrame(columns)
    frame.index = pd.date_range("2000-01-03", periods=len(frame), freq=freq, name="date")
    return read_series(save(frame.to_csv()), **overrides)


def warnings(found):
    return {notice.code: notice.message for notice in found.notices if notice.level == "warning"}


@pytest.mark.parametrize(
    ("freq", "size"), [("B", 0.002), ("B", 0.04), ("W-FRI", 0.02), ("ME", 0.008), ("ME", 0.1), ("YE", 0.2)]
)
@pytest.mark.parametrize("scale", [1, 100])
def test_unit_of_returns_is_told_from_their_size(save, freq, size, scale):
    found = read(save, {"A": NOISE[:150] * size * scale}, freq)
    np.testing.assert_allclose(found.values["A"], NOISE[:150] * size)
    assert "unit_guessed" in {notice.code for notice in found.notices}


def test_cash_takes_the_unit_of_the_returns_beside_it(save):
    found = read(save, {"Market": NOISE * 4, "Cash": np.linspace(0.3, 0.4, 240)}, "ME")
    assert found.values["Cash"].iloc[0] == pytest.approx(0.003)


def test_one_mistyped_return_does_not_change_the_unit(save):
    found = read(save, {"A": np.append(NOISE * 0.01, 150)})
    assert found.values["A"].iloc[0] == pytest.approx(NOISE[0] * 0.01)
    assert "extreme_return" in warnings(found)


def test_doubtful_units_are_warned_of(save):
    assert "unit_guessed" in warnings(read(save, {"A": NOISE * 0.08}))
    assert "mixed_units" in warnings(read(save, {"A": NOISE, "B": NOISE * 0.01}))
    assert not warnings(read(save, {"A": NOISE * 0.08}, kind="return"))
    with pytest.raises(InputError, match="kind=percent"):
        read(save, {"A": NOISE}, kind="return")


def test_headings_state_the_unit(save):
    assert read(save, {"return_pct": [0.01, -0.02]}).values["fund"].tolist() == [0.0001, -0.0002]
    assert read(save, {"A (bps)": [10, -20]}).values["A (bps)"].tolist() == [0.001, -0.002]
    assert read(save, {"Top 10%": [0.01, -0.02]}).values["Top 10%"].tolist() == [0.01, -0.02]
    assert (
        read(save, {"log return": [0.01, -0.02]}).values["fund"].tolist() == np.expm1([0.01, -0.02]).tolist()
    )
    assert (
        read(save, {"A": [1, -2]}, kind="log", unit="percent").values["A"].tolist()
        == np.expm1([0.01, -0.02]).tolist()
    )


def test_kinds_are_told_column_by_column(save):
    found = read(
        save, {"index": PRICES, "bill": np.repeat([0.0002, 0.0001, 0], 80), "10y yield": PRICES / 20}
    )
    assert found.kinds == {"index": "price", "bill": "return", "10y yield": "rate"}
    assert "mixed_kinds" in warnings(found)
    with pytest.raises(InputError, match="10y yield was read as a rate"):
        found.returns()
    assert found.select(["index"]).returns().shape == (239, 1)


def test_one_plus_a_return_is_not_taken_for_a_price(save):
    with pytest.raises(InputError, match="one plus a return"):
        read(save, {"A": 1 + NOISE * 0.01})


def test_zero_price_is_no_price(save):
    found = read(save, {"close": [100, 0, 101]})
    assert found.returns()["fund"].tolist() == pytest.approx([0.01])
    assert "zero_prices" in warnings(found)


def test_kind_chooses_between_a_price_and_a_return(save):
    columns = {"close": [100, 101], "pct_chg": [0.5, 1.0]}
    assert read(save, columns).values["fund"].tolist() == [100, 101]
    assert read(save, columns, kind="percent").values["fund"].tolist() == [0.005, 0.01]


@pytest.mark.parametrize(
    "events",
    [
        {"dividend": [0, 0.1, 0, 0.05], "split": [1, 1, 2, 1]},
        {"Dividends": ["", 0.1, "", 0.05], "Split ratio": ["", "", "2:1", ""]},
        {"分红送配": ["", "每份派现金0.1000元", "每份基金份额折算2.0份", "每10份派现金0.5元"]},
        {"event": ["", "Dividend 0.10", "2-for-1 split", "$0.05 dividend"]},
    ],
)
def test_dividends_and_splits_give_the_total_return(save, events):
    found = read(save, {"nav": [2.0, 1.92, 0.97, 0.9], **events})
    assert found.returns()["fund"].tolist() == pytest.approx([2.02 / 2 - 1, 1.94 / 1.92 - 1, 0.95 / 0.97 - 1])
    assert found.values["fund"].tolist() == [2.0, 1.92, 0.97, 0.9]
    assert len(found.events) == 3
    assert not warnings(found)
    assert (
        read(save, {"nav": [2.0, 1.92, 0.97, 0.9], **events}, events="ignore").levels()["fund"].iloc[-1]
        == 0.9
    )


def test_dividend_on_a_day_without_a_price_is_kept(save):
    found = read(save, {"nav": [2, None, 1.9], "dividend": [0, 0.2, 0]})
    assert found.returns()["fund"].tolist() == pytest.approx([0.05])


def test_events_are_not_counted_twice(save):
    adjusted = read(save, {"Close": [10, 9], "Adj Close": [9, 9], "Dividends": [0, 1]})
    assert adjusted.returns()["fund"].tolist() == [0]
    listed = {"Close": [9, 9], "Dividends": [0, 0.9], "Stock Splits": [0, 0]}
    assert read(save, listed).returns()["fund"].tolist() == [0]
    assert read(save, listed, events="apply").returns()["fund"].tolist() == pytest.approx([0.1])
    unmoved = read(save, {"close": [10, 10.1], "split": [1, 4]})
    assert unmoved.returns()["fund"].tolist() == pytest.approx([0.01])
    assert "events_included" in warnings(unmoved)


def test_events_that_cannot_be_applied_are_refused(save):
    with pytest.raises(InputError, match="new units per old unit"):
        read(save, {"close": [10, 5], "split": [1, 0.5]})
    with pytest.raises(InputError, match=r"line 3, column 'event'.*not understood"):
        read(save, {"close": [10, 5], "event": ["", "rights issue"]})
    with pytest.raises(InputError, match="running total"):
        read(save, {"close": PRICES, "dividend": np.full(240, 2.0)})


def test_cumulative_nav_is_never_the_total_return(save):
    found = read(save, {"单位净值": [1.5, 1.31, 1.32], "累计净值": [2.0, 2.01, 2.02]})
    assert found.returns()["fund"].tolist() == pytest.approx([0.01 / 1.5, 0.01 / 1.31])
    assert "dividends_inferred" in warnings(found)
    assert "not_total_return" in warnings(read(save, {"累计净值": [2.0, 2.01]}))


def test_unadjusted_split_is_warned_of_with_its_date_and_ratio(save):
    prices = np.where(np.arange(240) < 5, 200.0, 50.0) + NOISE * 1e-3
    message = warnings(read(save, {"close": prices}))["possible_split"]
    assert "2000-01-10" in message
    assert "4 for 1" in message
    assert not warnings(read(save, {"close": PRICES}))


def test_reported_return_exposes_an_unlisted_dividend(save):
    found = read(save, {"nav": [1.0, 1.01, 0.96], "日增长率": [0, 1.0, 0.2]})
    assert "2000-01-05" in warnings(found)["reported_return_differs"]


def test_cumulative_returns_are_warned_of(save):
    assert "not_period_returns" in warnings(read(save, {"return": PRICES / PRICES[0] - 1}))


def test_headings_that_only_hint_at_their_meaning(save):
    paying = read(save, {"Fund A": [10, 9.5], "Dividend": [0, 0.6]})
    assert paying.returns().to_dict("list") == {"Fund A": [pytest.approx(0.01)]}
    assert list(read(save, {"Growth": [10, 9.5], "Dividend": [20, 20.1]}).kinds) == ["Growth", "Dividend"]
    gaining = read(save, {"Fund Return": [1.2, 2.2, 0.4]}, "ME")
    assert gaining.values["Fund Return"].tolist() == pytest.approx([0.012, 0.022, 0.004])
    adjusted = read(save, {"Close": [10, 9], "Adjusted NAV per unit": [11, 11]})
    assert adjusted.values["fund"].tolist() == [11, 11]
