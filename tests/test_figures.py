"""How `make bench` keeps the tables of the docs current."""

import importlib
import inspect
import re
import runpy
from pathlib import Path

import pytest

from helpers import ROOT

FIGURES = ROOT / "docs" / "figures"


@pytest.fixture
def modules(monkeypatch):
    monkeypatch.syspath_prepend(FIGURES)
    return importlib.import_module("pages"), importlib.import_module("rows")


@pytest.mark.parametrize(
    "runs",
    [[["summary", "core"]], [["summary"], ["core"]], [["summary"], ["core"], ["summary"]]],
    ids=str,
)
def test_a_summary_is_current_in_any_order_of_rows(runs, modules, monkeypatch):
    pages, rows = modules
    monkeypatch.setattr(pages, "DOCS", Path())
    monkeypatch.setattr(pages, "ROOT", Path())
    table = "<!-- table: {} -->\n| Core | LUT4 |\n|---|---|\n| small | 1 |\n"
    Path("README.md").write_text("\n".join(map(table.format, ["cores", "headline"])))
    measured = []

    def core():
        measured.append("core")
        return {"cores": [["small", "2"]]}

    @rows.copies("cores")
    def summary():
        return {"headline": [pages.row_of("cores", "small")]}

    for names in [*runs, *runs]:
        rows.run_rows({"summary": summary, "core": core}, names, Path("kept"))
        assert pages.read_table("headline") == pages.read_table("cores")
    assert pages.read_table("headline") == [["small", "2"]]
    assert measured == ["core"]


def test_every_row_that_copies_a_table_says_so(modules):
    _, rows = modules
    for name, row in runpy.run_path(FIGURES / "__main__.py")["ROWS"].items():
        source = inspect.getsource(getattr(row, "func", row))
        read = set(re.findall(r'(?:row_of|read_table)\(\s*"([^"]+)"', source))
        assert read == {each.partition("/")[0] for each in rows.COPIED.get(row, ())}, name


def test_the_reference_page_is_current(modules):
    reference = importlib.import_module("reference")
    assert reference.PAGE.read_text() == reference.page_text(), "run make bench ROWS=reference"
