import pytest

from fundkeel.files._context import Overrides
from fundkeel.options.reading import Reading

NAVS = "date,nav,dividend\n2024-03-13,2.0,0\n2024-03-14,1.9,0.2\n2024-03-15,1.995,0\n"


def test_series_are_summed_up(cli, save):
    run = cli("inspect", save(NAVS), "--json")
    assert run.result["series"]["fund"] == pytest.approx(
        {
            "kind": "price", "n": 3, "first_date": "2024-03-13", "last_date": "2024-03-15", "first_value": 2,
            "last_value": 1.995, "total_return": 0.1025,
        }
    )  # fmt: skip
    assert run.result["events"] == [
        {"series": "fund", "date": "2024-03-14", "cash_per_unit": 0.2, "units_per_unit": 1}
    ]
    assert "10.25%" in cli("inspect", save(NAVS)).out


@pytest.mark.parametrize(
    ("kind", "read_as", "total"),
    [("price", "price", 1), ("return", "return", 2), ("percent", "return", 0.01505), ("rate", "rate", None)],
)
def test_kind_is_overridden(cli, save, kind, read_as, total):
    found = cli("inspect", save("date,A\n2024-03-13,0.5\n2024-03-14,1\n"), "--kind", kind, "--json").result[
        "series"
    ]["A"]
    assert (found["kind"], found["total_return"]) == (read_as, pytest.approx(total))


def test_other_tables_and_undated_series(cli, save):
    rows = cli("inspect", save("Ticker,Weight %\nA,60\nB,40\n"), "--layout", "weights", "--json").result[
        "rows"
    ]
    assert rows == [{"asset": "A", "weight": 0.6}, {"asset": "B", "weight": 0.4}]
    path = save("return\n0.01\n-0.01\n")
    assert cli("inspect", path, "--undated", "--json").result["series"]["fund"]["n"] == 2
    refused = cli("inspect", path)
    assert refused.status == 2
    assert "layout" in refused.err


def test_page_has_a_chart(cli, save, tmp_path):
    assert cli("inspect", save(NAVS), "--html", tmp_path / "page.html").status == 0
    assert "Total return as read" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_every_flag_is_an_override_of_the_reader():
    assert set(Reading.model_fields) == set(Overrides.__dataclass_fields__)
