"""A user's tables, through `pension`, must price as the shipped ones that they copy."""

import pytest

from fundkeel.files.mortality import read_rates_by_age
from fundkeel.mortality import life_table

PENSION = (
    "pension",
    "--monthly-salary",
    30000,
    "--contribution-rate",
    0.06,
    "--annual-return",
    0.04,
    "--json",
)
MALE, FEMALE = (life_table(f"tw_annuity2_{sex}").q for sex in "mf")


def lines(heading, pattern):
    return "\n".join(
        [heading, *(pattern(age, m, f) for age, (m, f) in enumerate(zip(MALE, FEMALE, strict=True)))]
    )


def xtbml(content, *tables):
    classification = f"<ContentClassification><ContentType>{content}</ContentType></ContentClassification>"
    return f'\ufeff<?xml version="1.0" encoding="utf-8"?><XTbML>{classification}{"".join(tables)}</XTbML>'


def cells(values, first=0):
    return "<Axis>" + "".join(f'<Y t="{n}">{value}</Y>' for n, value in enumerate(values, first)) + "</Axis>"


def xtbml_table(values, *axes):
    definitions = "".join(f'<AxisDef id="{axis}"/>' for axis in axes)
    return f"<Table><MetaData>{definitions}</MetaData><Values>{values}</Values></Table>"


ULTIMATE = xtbml_table(cells(MALE), "Age")
SELECT = xtbml_table(f'<Axis t="30">{cells([0.5, 0.5], 1)}</Axis>', "Age", "Duration")


@pytest.fixture
def price(cli, tmp_path):
    def run(text, *flags, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return cli(*PENSION, "--table", tmp_path / name, *flags)

    return run


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (lines("age,qx", lambda age, m, f: f"{age},{m}"), ()),
        (lines("x,lx,q(x),ex", lambda age, m, f: f"{age},{1e5 - age},{m},{90 - age / 2}"), ()),
        (lines("年齡,死亡率", lambda age, m, f: f"{age},{m}"), ()),
        (lines("Age;q (%)", lambda age, m, f: f"{age};{100 * m:.4f}".replace(".", ",")), ()),
        (lines("Age,Female,Male", lambda age, m, f: f"{age},{f},{m}"), ("--read", "table.column=Male")),
        (xtbml("Annuitant Mortality", ULTIMATE), ()),
        (xtbml("Annuitant Mortality", SELECT, ULTIMATE), ()),
    ],
    ids=["plain", "full", "chinese", "percent", "chosen", "xtbml", "select"],
)
def test_a_copy_prices_as_its_original(cli, price, text, flags):
    assert price(text, *flags).result["price"] == pytest.approx(cli(*PENSION).result["price"], rel=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        lines("Age,Male qx,Female qx", lambda age, m, f: f"{age},{m},{f}"),
        lines("age,sex,q", lambda age, m, f: f"{age},Male,{m}\n{age},Female,{f}"),
    ],
    ids=["wide", "long"],
)
def test_sex_chooses_the_rates(tmp_path, text):
    (path := tmp_path / "both.csv").write_text(text, encoding="utf-8")
    for sex, expected in (("m", MALE), ("f", FEMALE)):
        assert read_rates_by_age(path, scale=False, sex=sex).rates.tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (lines("Age,Male,Female", lambda age, m, f: f"{age},{m},{f}"), "several columns"),
        (lines("age,px", lambda age, m, f: f"{age},{1 - m}"), "not the death rate"),
        (lines("age,q", lambda age, m, f: f"{age},{1000 * m}"), "per thousand"),
        ("age,q\n60,0.1\n62,1", "no age 61"),
        (xtbml("Projection Scale", ULTIMATE), "Give a mortality table"),
        (xtbml("Annuitant Mortality", SELECT), "no table by age"),
        (xtbml("Annuitant Mortality", ULTIMATE, ULTIMATE), "several tables"),
        (xtbml("Annuitant Mortality", ULTIMATE)[:-30], "not well-formed"),
    ],
    ids=range(8),
)
def test_a_wrong_table_gets_a_message(price, text, words):
    run = price(text)
    assert run.status == 2
    assert words in " ".join(run.err.split())


def test_an_insured_table_says_so(price):
    assert "insured_lives_table" in price(xtbml("Insured Lives Mortality", ULTIMATE)).codes


@pytest.mark.parametrize(
    "text",
    [
        "age,improvement\n60,0.01\n61,0.01",
        "age,2013,2014+\n60,0.01,0.01\n61,0.01,0.01",
        xtbml(
            "Projection Scale", xtbml_table(f'<Axis t="60">{cells([0.1, 0.01], 2012)}</Axis>', "Age", "Year")
        ),
    ],
    ids=["by age", "by year", "xtbml"],
)
def test_improvement_from_a_file(cli, tmp_path, text):
    (path := tmp_path / "scale.txt").write_text(text, encoding="utf-8")
    flags = (*PENSION, "--table", "us_pri2012_retiree_m", "--start-year", 2026, "--improvement")
    assert cli(*flags, path).result["price"] == pytest.approx(cli(*flags, 0.01).result["price"], rel=1e-12)


def test_a_scale_family_takes_the_tables_sex(cli):
    flags = (*PENSION, "--table", "us_iam2012_period_f", "--improvement")
    assert cli(*flags, "us_scale_g2").result == cli(*flags, "us_scale_g2_f").result


def test_a_column_of_the_other_sex_is_not_used_in_silence(tmp_path):
    file = tmp_path / "rates.csv"
    file.write_text("age,male\n" + "".join(f"{age},{q}\n" for age, q in enumerate(MALE)), encoding="utf-8")
    for sex, warned in (("m", False), ("f", True)):
        codes = {notice.code for notice in read_rates_by_age(file, scale=False, sex=sex).notices}
        assert ("table_of_other_sex" in codes) == warned
