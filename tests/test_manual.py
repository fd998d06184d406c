"""Runs every command and snippet of the manual, and every docstring's example."""

import doctest
import pkgutil
import re
import shlex
import shutil
from importlib import import_module
from pathlib import Path

import pytest

import fundkeel

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)
MODULES = [module.name for module in pkgutil.walk_packages(fundkeel.__path__, "fundkeel.")]


def runnable(page):
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [
        (kind, code) for kind, code in blocks if kind != "sh" or re.search("^fundkeel", code, re.MULTILINE)
    ]


@pytest.mark.parametrize("page", [page for page in PAGES if runnable(page)], ids=lambda page: page.name)
def test_a_page_runs_in_the_demo_folder(cli, sample, tmp_path, monkeypatch, page):
    monkeypatch.chdir(shutil.copytree(sample, tmp_path / "demo"))
    names = {}
    for kind, code in runnable(page):
        if kind == "python":
            exec(compile(code, page.name, "exec"), names)
        elif kind == "toml":
            named = re.match(r"# (\S+\.toml)\n", code)
            file = Path(named[1] if named else "snippet.toml")
            file.write_text(code, encoding="utf-8")
            run = cli("review", file)
            assert run.status == 0, f"{code}\n{run.err}"
        else:
            for line in re.findall("^fundkeel(.*)", code.replace("\\\n", " "), re.MULTILINE):
                command, _, target = line.partition(" > ")
                run = cli(*shlex.split(command, comments=True))
                assert run.status == 0, f"{line}\n{run.err}"
                if target:
                    Path(target.split()[0]).write_text(run.out, encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#\s]+\.\w+)[#)]", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("package", sorted({name.split(".")[1] for name in MODULES}))
def test_docstring_examples(package, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in MODULES:
        if name.split(".")[1] == package:
            flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
            assert doctest.testmod(import_module(name), optionflags=flags).failed == 0, name
