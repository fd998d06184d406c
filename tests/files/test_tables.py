import pytest

from fundkeel import InputError
from fundkeel.files import layout_names, read_table
from fundkeel.files._layout import load_layout


@pytest.mark.parametrize(
    "text",
    [
        "asset,weight\nShares,0.6\n0050,0.4\n",
        "Shares,0.6\n0050,0.4",
        "Shares,60\n0050,40\n",
        "Ticker;Weight (%)\nShares;60,0\n0050;40,0\n",
        "weight,asset\n60%,Shares\n40%,0050\n",
        "What,How much\nShares,0.6\n0050,0.4\n",
        ",asset,weight\n0,Shares,0.6\n1,0050,0.4\n",
        ",0\nShares,0.6\n0050,0.4\n",
        "Policy, as agreed\n\n,Asset,Comment,Weight\n,Shares,listed,0.6\n\n,0050,,0.4\n,Total,,1.0\n\n"
        "Source: the board\n",
        "Shares,0050\n0.6,0.4\n",
        "asset,Shares,0050\nweight,0.6,0.4\n",
        "資產\t權重\nShares\t60\n0050\t40\n合計\t100\n",
        "asset,weight\n,%\nShares,60\n0050,40\n",
        "asset weight\nShares 0.6\n0050 0.4\n",
    ],
)
def test_weights(save, text):
    assert read_table(save(text), "weights").frame["weight"].to_dict() == {"Shares": 0.6, "0050": 0.4}


@pytest.mark.parametrize(
    "text",
    [
        "asset,group\nUK shares,Equity\nNA,Bonds\n",
        "UK shares,Equity\nNA,Bonds\n",
        "Name;Sector\nUK shares;Equity\nNA;Bonds\n\nNote: draft\n",
    ],
)
def test_groups(save, text):
    assert read_table(save(text), "groups").frame["group"].to_dict() == {"UK shares": "Equity", "NA": "Bonds"}


def test_an_asset_may_be_named_like_a_summary(save):
    frame = read_table(save("asset,weight\nA,0.2\nMIN,0.3\nTotal,0.1\nB,0.4\n"), "weights").frame
    assert list(frame.index) == ["A", "MIN", "Total", "B"]


def test_unit_can_be_given(save):
    path = save("asset,weight\nA,1.5\nB,0.5\n")
    assert read_table(path, "weights").frame["weight"].tolist() == [1.5, 0.5]
    assert read_table(path, "weights", unit="percent").frame["weight"].tolist() == [0.015, 0.005]


def test_field_and_table_can_be_chosen(save):
    path = save("asset,now,later\nA,0.6,0.5\nB,0.4,0.5\n")
    with pytest.raises(InputError, match="headers: weight=HEADING"):
        read_table(path, "weights")
    assert read_table(path, "weights", headers={"weight": "Later"}).frame["weight"].tolist() == [0.5, 0.5]
    path = save("asset,weight\nA,1\n\nLast year\nasset,weight\nB,1\n")
    assert read_table(path, "weights").notices[0].code == "table_chosen"
    assert list(read_table(path, "weights", table_number=2).frame.index) == ["B"]


def test_rival_columns_are_not_passed_over_in_silence(save):
    found = read_table(save("asset,weight,target weight\nA,0.6,0.5\nB,0.4,0.5\n"), "weights")
    assert "target weight" in found.notices[0].message
    with pytest.raises(InputError, match="more than one column"):
        read_table(save("asset,weight,weight\nA,0.6,0.5\nB,0.4,0.5\n"), "weights")


def test_dates_in_a_table(save):
    frame = read_table(save('Date,Amount\n31/03/30,"1,200.50"\n31/03/85,(300)\n'), "liabilities").frame
    assert list(frame["date"].dt.strftime("%Y-%m-%d")) == ["2030-03-31", "2085-03-31"]
    assert frame["amount"].tolist() == [1200.5, -300]
    with pytest.raises(InputError, match=r"line 2, column 'Date'.*date_order"):
        read_table(save("Date,Amount\n01/04/2030,1\n01/04/2031,2\n"), "liabilities")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("asset,weight\nA,0.6\nB,most\n", "fund.csv, line 3, column 'weight': 'most' is not a number"),
        ("asset,weight\nA,0.6\nB,\n", "line 3, column 'weight': the empty cell"),
        ("asset,weight\nA,0.6\n\nB,\n", "line 4, column 'weight': the empty cell"),
        ("asset,weight\nA,0.6\n\nB,most\n", "line 4, column 'weight': 'most'"),
        ("asset,weight\nA,0.6\nB", "line 3"),
        ("asset,weight\nA,0.6\n,0.3\nB,0.1\n", "line 3, column 'asset'"),
        ("asset,weight\nA,0.6\nA,0.4\n", "line 3, column 'asset': 'A' is also on line 2"),
        ("asset,weight\nA,60%\nB,40\n", "no percent sign"),
        ("asset,weight\nA,0,6\nB,0,4\n", "line 2: there are 3 cells"),
        ("asset,weight\n", "no rows"),
        ("A,O.6\nB,0.4\n", "line 1"),
    ],
)
def test_refusal_names_the_place(save, text, message):
    with pytest.raises(InputError, match=message):
        read_table(save(text), "weights")


def test_overrides_for_series_are_refused(save):
    with pytest.raises(InputError, match="'kind' does not apply"):
        read_table(save("asset,weight\nA,1\n"), "weights", kind="price")


@pytest.mark.parametrize("name", layout_names())
def test_layout_names_only_its_own_fields(name):
    layout = load_layout(name)
    assert {*layout.positional, layout.index} <= {*layout.fields, None}
    assert {entry.type for entry in layout.fields.values()} <= {
        "text",
        "date",
        "number",
        "integer",
        "rate",
        "weight",
    }


def test_label_column_may_come_last(save):
    frame = read_table(save("bond,equity,fund\n20,80,Alpha\n35,65,Beta\n"), "mixes").frame
    assert frame["equity"].to_dict() == {"Alpha": 0.8, "Beta": 0.65}


def test_amounts_that_may_have_thousands_points_are_warned_of(save):
    path = save("date,amount\n2030-03-31,16.200\n2031-03-31,13.940\n")
    assert read_table(path, "liabilities").notices[0].code == "decimal_mark_guessed"
    assert read_table(path, "liabilities", decimal=",").frame["amount"].tolist() == [16200, 13940]


def test_accents_are_composed_and_damaged_text_is_refused(save):
    assert list(read_table(save("asset,weight\nCafe\u0301,1\n"), "weights").frame.index) == ["Caf\xe9"]
    with pytest.raises(InputError, match="damaged"):
        read_table(save("asset,weight\nÉté Hôtel,1\nA".encode() + b"\xe9,0\n"), "weights")
