"""The search with stand-ins for the tools and the clock, and once with the real ones."""

import json
from pathlib import Path
from types import SimpleNamespace

import pytest

from frcd import FrcdError
from frcd.boards import explore, flow
from frcd.boards.devices import DEVICES, Area
from frcd.boards.recipe import Recipe, flow_json, stored_recipe
from frcd.gen.base.process import ToolTimeout
from frcd.gen.emit import hardware
from frcd.gen.store.design_file import read_design
from helpers import (
    FOLDED,
    HAMMING,
    OBSERVABLES,
    REPETITION,
    design,
    frcd_json,
    plain,
    random_model,
    refusal,
)

DEVICE, OUT = DEVICES["ecp5-25"], Path("out")
DESIGN = design(HAMMING, OBSERVABLES)


class Tools:
    """A route takes ten seconds, unless `seconds` is replaced. `trouble` may raise in its place."""

    def __init__(self):
        self.now, self.mapped, self.routed, self.trouble = 0, 0, [], lambda mapped, recipe: None
        self.luts, self.seconds = lambda made: 100, lambda made: 10

    def map_core(self, made, verilog, family, recipe, **options):
        self.mapped += 1
        return flow.Mapped(made, verilog, Area(self.luts(made), 10, 0), "", "")

    def route(self, mapped, device, recipe, *, native, timeout):
        seconds = self.seconds(mapped.design)
        self.now += min(seconds, timeout)
        if timeout < seconds:
            raise ToolTimeout
        self.trouble(mapped, recipe)
        self.routed.append((mapped.design, recipe))
        mhz = 100.0 + 20 * (recipe.placement == "critical") + (recipe.seed == 3)
        return flow.Routed(mapped.area, mhz, [], 0, "")


@pytest.fixture
def tools(monkeypatch):
    fake = Tools()
    monkeypatch.setattr(flow, "map_core", fake.map_core)
    monkeypatch.setattr(flow, "route", fake.route)
    monkeypatch.setattr(explore, "time", SimpleNamespace(monotonic=lambda: fake.now))
    monkeypatch.setattr(explore, "emit_verilog", lambda made: repr(made.form))
    monkeypatch.setattr("frcd.gen.store.folders.emit_verilog", lambda made: repr(made.form))
    return fake


def search(seconds, made=DESIGN, device=DEVICE, **fixed):
    explorer = explore.Explorer(made, device, OUT, fixed, native=False)
    explorer.search(seconds)
    return explorer


def test_the_guess_comes_first_and_the_fastest_is_written(tools):
    found = search(305)
    (first, _), (second, _) = tools.routed[:2]
    assert (hardware.streams(first).latency, first.form.shallow, second) == (1, True, DESIGN)
    assert len(set(tools.routed)) == len(found.runs) == 30 > 2 * tools.mapped
    written = read_design(OUT / "design.json")
    assert (written, written.fingerprint) == (first, DESIGN.fingerprint)
    assert stored_recipe(OUT, written, DEVICE) == Recipe("direct", "critical", 3)
    assert found.best.latency_ns == round(1000 / 121, 2)


def test_what_the_user_set_is_kept_even_after_a_wider_search(tools):
    search(35)
    tools.routed.clear()
    search(10**6, DESIGN.changed(logic_depth=3), logic_depth=3, mapping="small", seed=7)
    assert {(d.form.logic_depth, r.mapping, r.seed) for d, r in tools.routed} == {(3, "small", 7)}
    assert read_design(OUT / "design.json").form.logic_depth == 3


def test_an_interrupted_search_keeps_its_runs_and_goes_on(tools):
    def interrupt(mapped, recipe):
        if len(tools.routed) == 4:
            raise KeyboardInterrupt

    tools.trouble = interrupt
    with pytest.raises(KeyboardInterrupt):
        search(1000)
    written = read_design(OUT / "design.json")
    assert stored_recipe(OUT, written, DEVICE).placement == "critical"
    tools.trouble = lambda mapped, recipe: None
    assert len(search(25, written).runs) == len(set(tools.routed)) == len(tools.routed) == 6
    assert len(search(15, device=DEVICES["ecp5-45"]).runs) == 1
    assert len(search(1).runs) == 6


def test_a_core_that_does_not_route_is_passed_over(tools):
    def congest(mapped, recipe):
        if mapped.design.form.shallow:
            raise flow.DoesNotFit("too tight")

    tools.trouble = congest
    found = search(45)
    assert found.runs[0].problem == "too tight"
    assert not found.best.trial["shallow"]


def test_a_large_core_gets_a_safe_result_before_any_guess(tools):
    large = design("hgp900", OBSERVABLES)
    search(25, large)
    assert [hardware.streams(made).latency for made, _ in tools.routed] == [4, 1]


def test_a_folded_core_gets_more_rows_first(tools):
    search(25, design(HAMMING, FOLDED))
    assert [made.form.rows_per_clock for made, _ in tools.routed] == [1, 2]


def test_a_congested_core_grows_by_one_row_and_is_placed_loosely(tools):
    search(35, design("hgp10000", FOLDED), DEVICES["ecp5-85"])
    tried = [(made.form.rows_per_clock, recipe.placement) for made, recipe in tools.routed]
    assert tried == [(1, "standard"), (2, "standard"), (3, "loose")]


@pytest.mark.parametrize(("luts", "problem"), [(100, "given up after 80 s"), (400, None)])
def test_a_slow_run_is_given_up_unless_it_is_that_much_larger(tools, luts, problem):
    tools.luts = lambda made: 100 if made.form.rows_per_clock == 1 else luts
    tools.seconds = lambda made: 20 if made.form.rows_per_clock == 1 else 200
    assert search(225, design(HAMMING, FOLDED)).runs[1].problem == problem


def test_the_same_verilog_is_not_routed_twice(tools, monkeypatch):
    monkeypatch.setattr(explore, "emit_verilog", lambda made: "the same")
    search(10**6, seed=1, placement="standard", mapping="small")
    assert len(tools.routed) == 1


@pytest.mark.parametrize("text", ["", "[]", '{"a": [{}]}', '{"a": [{"trial": {}, "luts": "x"}]}'])
def test_damaged_files_are_named(text):
    OUT.mkdir()
    for name in ("explore.json", "flow.json"):
        (OUT / name).write_text(text)
    with pytest.raises(FrcdError, match=r"explore\.json is damaged"):
        search(1)
    with pytest.raises(FrcdError, match=r"flow\.json: "):
        stored_recipe(OUT, DESIGN, DEVICE)


def test_a_recipe_is_tied_to_its_design_and_device(caplog):
    Path("flow.json").write_text(flow_json(DESIGN, DEVICE, Recipe(seed=5)))
    assert stored_recipe(Path(), DESIGN, DEVICE) == Recipe(seed=5)
    assert stored_recipe(Path(), DESIGN.changed(logic_depth=3), DEVICE) is None
    assert stored_recipe(Path(), DESIGN, DEVICES["ecp5-45"]) is None
    assert "for another device" in caplog.text


@pytest.mark.slow
def test_synth_gives_the_figure_again():
    Path("seed.txt").write_text("\n".join(" ".join(map(str, row)) for row in REPETITION.matrix))
    fixed = ["--shallow", "--logic-depth=30", "--mapping=small", "--placement=critical", "--seed=4"]
    found = frcd_json("explore", "seed.txt", "--device=up5k", "--seconds=9999", *fixed, "-o", OUT)
    again = frcd_json("synth", OUT, "--device=up5k")
    assert found["latency_ns"] == min(run["latency_ns"] for run in found["runs"])
    for key in ("latency_ns", "luts", "mapping", "placement", "seed"):
        assert again[key] == found["best"][key]
    assert Path(found["plot"]).read_bytes().startswith(b"\x89PNG")
    assert json.loads((OUT / "design.json").read_text())["shallow"]


def test_nothing_is_written_as_a_core_if_nothing_fits():
    assert "--arch folded" in refusal("explore", "hgp2500", "--device=up5k", "-o", OUT)
    assert not (OUT / "design.json").exists()


@pytest.mark.parametrize(("start", "most"), [(1, 2), (4, 1)])
def test_a_windowed_core_gets_the_most_lanes_that_fit(tools, start, most):
    def trouble(mapped, recipe):
        if mapped.design.form.lanes > most:
            raise flow.DoesNotFit("too large")

    made, tools.trouble = plain(random_model(0, 30, 60, rounds=20), lanes=start), trouble
    best = search(65, made).best
    assert best.trial["lanes"] == read_design(OUT / "design.json").form.lanes == most
    assert search(1, made).best == best
