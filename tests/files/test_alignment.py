import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fundkeel import InputError, read_prices, read_returns
from fundkeel.files import ReadingWarning, align, read_series

DAYS = pd.bdate_range("2023-01-02", "2023-12-29", name="date")
LEVELS = pd.DataFrame(
    100 * np.exp(np.random.default_rng(2).normal(0, 0.01, (len(DAYS), 2)).cumsum(0)), DAYS, ["A", "B"]
)


def file(save, data, **overrides):
    return read_series(save(data.to_csv(), f"{data.name}.csv"), **overrides)


def returns_of(levels):
    return levels.pct_change().iloc[1:]


def codes(aligned):
    return {notice.code for notice in aligned.notices}


@settings(max_examples=25)
@given(st.sets(st.integers(1, 250), max_size=20), st.sets(st.integers(1, 250), max_size=20), st.booleans())
def test_different_calendars_align_through_levels(tmp_path_factory, closed_a, closed_b, as_returns):
    folder = tmp_path_factory.mktemp("calendars")
    a, b = LEVELS["A"].drop(DAYS[list(closed_a)]), LEVELS["B"].drop(DAYS[list(closed_b)])
    a.to_csv(folder / "a.csv")
    (returns_of(b) if as_returns else b).to_csv(folder / "b.csv")
    aligned = align([read_series(folder / "a.csv"), read_series(folder / "b.csv")])
    found = pd.concat(aligned.returns, axis=1)
    expected = returns_of(pd.concat([a, b], axis=1, join="inner"))
    # A returns file does not say when its first period began, unless the other has that date too.
    lost = len(expected) - len(found)
    assert lost == 0 or (as_returns and (1 in closed_a or 1 in closed_b))
    assert list(found.index) == list(expected.index[lost:])
    np.testing.assert_allclose(found.iloc[1:], expected.iloc[lost + 1 :], atol=1e-13)


def test_returns_lose_no_row_and_no_digit(save):
    a, b = (file(save, returns_of(LEVELS[name])) for name in "AB")
    assert align([a]).returns[0].equals(a.values)
    assert align([a, b]).returns[1].equals(b.values)
    assert not align([a, b]).notices
    assert len(align([a, file(save, LEVELS["B"])]).returns[1]) == len(DAYS) - 1


def test_start_and_end_bound_the_returns(save):
    found = align([file(save, LEVELS["A"])], start=datetime.date(2023, 3, 1), end="2023-03-31").returns[0]
    np.testing.assert_allclose(found["A"], returns_of(LEVELS["A"]).loc["2023-03"])


def test_monthly_returns_meet_daily_prices_by_month(save):
    monthly = returns_of(LEVELS.resample("ME").last())
    aligned = align([file(save, monthly["A"]), file(save, LEVELS["B"])])
    np.testing.assert_allclose(pd.concat(aligned.returns, axis=1), monthly)
    assert list(aligned.returns[0].index) == list(monthly.index)
    assert "matched_by_month" in codes(aligned)


def test_part_of_a_month_is_not_a_month(save):
    monthly = returns_of(LEVELS.resample("ME").last())
    daily = returns_of(LEVELS["B"]).loc["2023-03-15":"2023-11-27"]
    found = align([file(save, monthly["A"]), file(save, daily)]).returns[1]
    np.testing.assert_allclose(found["B"], monthly["B"].loc["2023-04":"2023-10"])


def test_month_ends_on_different_days_in_one_file(save):
    ends = LEVELS.resample("ME").last()
    mixed = pd.concat([ends["A"], LEVELS["B"].resample("BME").last()], axis=1, sort=True)
    path = save(mixed.to_csv())
    np.testing.assert_allclose(align([read_series(path)]).returns[0], returns_of(ends))
    np.testing.assert_allclose(read_returns(path), returns_of(ends))


def test_a_missing_monthly_return_is_not_zero(save):
    monthly = returns_of(LEVELS.resample("ME").last())
    holed = monthly.copy()
    holed.iloc[4, 0] = np.nan
    aligned = align([read_series(save(holed.to_csv()))])
    np.testing.assert_allclose(aligned.returns[0], holed.dropna())
    assert "returns_missing" in codes(aligned)
    apart = align([file(save, holed["A"]), file(save, monthly["B"])])
    np.testing.assert_allclose(pd.concat(apart.returns, axis=1), holed.dropna())
    assert "returns_missing" in codes(apart)


def test_dropped_dates_are_reported(save):
    aligned = align([file(save, LEVELS["A"]), file(save, LEVELS["B"].iloc[10:].drop(DAYS[[50, 60]]))])
    messages = " ".join(notice.message for notice in aligned.notices)
    assert "A.csv: 2 dates" in messages
    assert "10 dates of A.csv" in messages


def test_no_common_dates(save):
    with pytest.raises(InputError, match=r"A in A\.csv runs from 2023-01-02 to 2023-01-13"):
        align([file(save, LEVELS["A"][:10]), file(save, LEVELS["B"][20:])])
    with pytest.raises(InputError, match="start must be a date"):
        align([file(save, LEVELS["A"])], start="soon")


def test_read_returns_keeps_rows_comparable(save):
    path = save("date,A,B\n2024-03-11,100,\n2024-03-12,110,50\n2024-03-13,121,\n2024-03-14,132,55\n")
    with pytest.warns(ReadingWarning, match="1 date"):
        found = read_returns(path)
    np.testing.assert_allclose(found, [[0.1, np.nan], [0.2, 0.1]])
    assert "dates_dropped" in {notice["code"] for notice in found.attrs["notices"]}
    np.testing.assert_allclose(read_prices(path)["B"], [np.nan, 50, np.nan, 55])


def test_read_returns_of_several_files(save):
    paths = [save(LEVELS[name].to_csv(), f"{name}.csv") for name in "AB"]
    np.testing.assert_allclose(read_returns(paths, start="2023-06-01"), returns_of(LEVELS).loc["2023-06":])
    np.testing.assert_allclose(read_returns(paths[0], end="2023-01-04")["A"], returns_of(LEVELS)["A"][:2])


def test_warnings_reach_a_python_user(save):
    with pytest.warns(ReadingWarning, match="unadjusted split") as caught:
        read_prices(save("date,close\n2024-03-13,100\n2024-03-14,25\n"))
    assert caught[0].filename == __file__


def test_weekend_rows_are_warned_of(save):
    assert "weekend_rows" in codes(align([file(save, LEVELS["A"].resample("D").ffill())]))


@pytest.mark.parametrize("as_returns", [False, True])
def test_week_dated_on_a_holiday_is_kept(save, as_returns):
    open_days = LEVELS.drop(pd.to_datetime(["2023-04-07", "2023-11-24"]))
    weekly = open_days.resample("W-FRI").last()
    daily = returns_of(open_days["B"]) if as_returns else open_days["B"]
    aligned = align([file(save, weekly["A"]), file(save, daily)])
    assert list(aligned.returns[0].index) == list(weekly.index[1:])
    np.testing.assert_allclose(pd.concat(aligned.returns, axis=1), returns_of(weekly), atol=1e-13)
    assert "matched_by_week" in codes(aligned)


def test_weeks_dated_mondays_are_warned_of(save):
    mondays = file(save, LEVELS["A"][::5])
    assert "weeks_dated_monday" in codes(align([mondays, file(save, LEVELS["B"])]))
    assert "weeks_dated_monday" not in codes(align([mondays, file(save, LEVELS["B"][::5])]))
