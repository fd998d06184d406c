"""The page, the workbook and the JSON of the demo, and of a review full of awkward names."""

import contextlib
import datetime
import html
import io
import json
import re
import shutil

import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from fundkeel.app.cli import main
from fundkeel.core.units import show

NAMES = ["<script>", "=1+1", "[acc]", "$x$", "_中欧时代"]
BROWSER_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
]


def printed(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert main([str(argument) for argument in arguments]) == 0
    return out.getvalue()


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    (folder / "review.json").write_text(
        printed("demo", folder, "--json", "--xlsx", folder / "review.xlsx"), "utf-8"
    )
    return folder


@pytest.fixture(scope="module")
def awkward(sample, tmp_path_factory):
    folder = tmp_path_factory.mktemp("awkward")
    pd.read_csv(sample / "prices.csv", index_col=0).set_axis(NAMES, axis=1).to_csv(folder / "prices.csv")
    pd.DataFrame({"asset": NAMES, "weight": 0.2}).to_csv(folder / "weights.csv", index=False)
    text = (
        'title = "<b>T</b>"\n[attribute]\nname = "=A1[/]"\nreturns = "prices.csv"\nweights = "weights.csv"\n'
    )
    (folder / "review.toml").write_text(text + '[allocate]\nreturns = "prices.csv"\n', "utf-8")
    outputs = "--html", folder / "review.html", "--xlsx", folder / "review.xlsx"
    (folder / "review.txt").write_text(printed("review", folder / "review.toml", *outputs), "utf-8")
    return folder


def sections_of(folder):
    return json.loads((folder / "review.json").read_text("utf-8"))["result"]["sections"]


def page_parts(folder):
    return (folder / "review.html").read_text("utf-8").split('<section id="section-')[1:]


def test_the_demo_says_it_is_synthetic_and_has_a_chart_in_each_section(demo):
    assert "synthetic" in (demo / "review.html").read_text("utf-8")
    assert ["<svg" in part for part in page_parts(demo)] == [True] * len(sections_of(demo))


def test_page_workbook_and_json_show_the_same_figures(demo):
    sections = sections_of(demo)
    rows = list(openpyxl.load_workbook(demo / "review.xlsx")["Figures"].values)[4:]
    figures = [figure for section in sections for figure in section["figures"]]
    assert [row[1] for row in rows] == [figure["label"] for figure in figures]
    assert [row[3] for row in rows] == pytest.approx([figure["value"] for figure in figures], rel=1e-14)
    for section, part in zip(sections, page_parts(demo), strict=True):
        tiles = re.findall(r"</dt><dd>(.*?)</dd>", part)
        assert tiles
        assert tiles == [show(figure["value"], figure["unit"]) for figure in section["figures"][: len(tiles)]]
        assert section["finding"] in html.unescape(part)


def test_a_table_is_the_same_in_page_workbook_and_json(demo):
    sheet = openpyxl.load_workbook(demo / "review.xlsx")["2 attribute assets"]
    headings, *rows = list(sheet.values)[3:]
    assets = sections_of(demo)[1]["result"]["assets"]
    stored = {row[0]: row[headings.index("Contribution")] for row in rows}
    for name, asset in assets.items():
        assert stored[name] == pytest.approx(asset["contribution"], rel=1e-14)
        assert re.search(f">{name}</td>.*>{asset['contribution']:.2%}</td>", page_parts(demo)[1])


def test_the_workbook_has_contents_frozen_headers_and_real_dates(demo):
    book = openpyxl.load_workbook(demo / "review.xlsx")
    assert [row[0] for row in list(book["Contents"].values)[4:]] == book.sheetnames[1:]
    assert all(sheet.freeze_panes and sheet.column_dimensions["A"].customWidth for sheet in book)
    assert book["5 match ledger"]["A6"].value > datetime.datetime(2025, 12, 31)


@pytest.mark.parametrize("name", NAMES)
def test_users_text_stays_text(awkward, name):
    page = (awkward / "review.html").read_text("utf-8")
    book = openpyxl.load_workbook(awkward / "review.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert name in (awkward / "review.txt").read_text("utf-8")
    assert f">{html.escape(name)}</td>" in page
    assert f">{html.escape(name)}</text>" in page
    assert "<script" not in page and "<b>T" not in page
    assert name in {cell.value for cell in cells}
    assert not any(cell.data_type == "f" for cell in cells)


def test_the_page_is_the_same_each_time(awkward, tmp_path):
    printed("review", awkward / "review.toml", "--html", tmp_path / "again.html")
    assert (tmp_path / "again.html").read_bytes() == (awkward / "review.html").read_bytes()


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not path:
        pytest.skip("needs Chromium on the path")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=BROWSER_FLAGS)


@pytest.mark.parametrize("width", [360, 1280])
@pytest.mark.parametrize("review", ["demo", "awkward"])
def test_the_page_in_a_browser(browser, request, review, width):
    address = (request.getfixturevalue(review) / "review.html").as_uri()
    page, complaints, requests = browser.new_page(viewport={"width": width, "height": 800}), [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("request", lambda sent: requests.append(sent.url))
    page.goto(address)
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    assert (complaints, requests) == ([], [address])
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_no_table_is_cut_on_a4(browser, demo):
    page = browser.new_page(viewport={"width": 688, "height": 1000})  # A4 less its margins
    page.emulate_media(media="print")
    page.goto((demo / "review.html").as_uri())
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    assert (
        page.evaluate("Math.max(...[...document.querySelectorAll('table')].map(t => t.offsetWidth))") <= 688
    )
