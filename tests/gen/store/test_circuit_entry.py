"""A circuit's entry in a design file, in the form of each version."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from frcd.gen.base.errors import FrcdError
from frcd.gen.store.design_file import design_json, parse_design
from helpers import REPETITION, ROOT, design, gated, memory

TEXTS = {
    "plain": design_json(
        design(memory("surface_code:rotated_memory_x", rounds=4), detectors="all")
    ),
    "product": design_json(gated(design(REPETITION), rounds=6, thresholds="none")),
    "restart": (ROOT / "tests/release/accurate/circuit_4_other_basis.json").read_text(),
}


@pytest.mark.parametrize(("kind", "version"), [("plain", 4), ("product", 3), ("restart", 2)])
def test_the_file_gives_the_design_back(kind, version):
    document = json.loads(TEXTS[kind])
    assert document["version"] == version
    assert ("graph" in document) == (kind != "plain")
    assert design_json(parse_design(document)) == TEXTS[kind]


@given(st.sampled_from(list(TEXTS)), st.data())
def test_a_damaged_entry_is_refused(kind, data):
    holder, key = (document := json.loads(TEXTS[kind])), "circuit"
    while isinstance(holder[key], dict | list) and holder[key] and data.draw(st.integers(0, 5)):
        holder = holder[key]
        key = data.draw(st.sampled_from([*holder] if type(holder) is dict else range(len(holder))))
    holder[key] = data.draw(st.sampled_from([True, "1", -(10**9), 1.75, 10**400, [[]], [-1]]))
    with pytest.raises(FrcdError, match="circuit"):
        parse_design(document)


def changed(kind, *path, to):
    holder = document = json.loads(TEXTS[kind])
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = to
    return document


@pytest.mark.parametrize(
    ("kind", "path", "value", "message"),
    [
        ("product", ("faults", 0, 2), [12], "not the syndrome of its qubits"),
        ("product", ("faults", 0, 2), [13], "qubits must be different numbers from 0 to 12"),
        ("product", ("faults", 1, 1), [0], "observables are not those of its qubits"),
        ("product", ("faults", 0, 0), [6], "lights no check in the round where it starts"),
        ("product", ("stretches", -1, "rates"), 1, "would reach past the last round"),
        ("product", ("rates", 0), [0.1], "for each of the faults"),
        ("product", ("stretches", 0, "places"), [0, 1, 2, 3, 4, 6], "different detectors"),
        ("product", ("stretches", 0, "places"), [0, 1], "each of the 6 checks"),
        ("product", ("stretches", 1, "rounds"), 100_000, "circuit's rounds"),
        ("plain", ("skipped",), {"other_basis": 3}, "count every detector"),
        ("plain", ("faults", 0), [[0], [], []], "two lists"),
        ("restart", ("faults", 0, 0), [], "lights no check"),
        ("restart", ("stretches", 0, "rounds"), 9, "noise changes between rounds 3 and"),
    ],
)
def test_what_breaks_a_rule_is_refused(kind, path, value, message):
    with pytest.raises(FrcdError, match=message):
        parse_design(changed(kind, "circuit", *path, to=value))


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("rules", "restart", "needs the graph"),
        ("rules", "newest", "rules must be one of"),
        ("peel_layers", 2, "needs the code's seed"),
        ("preset", "tuned", "belong|needs"),
        ("stride", 17, "cannot move by 17"),
        ("magnitude_bits", 9, "magnitude_bits must be"),
    ],
)
def test_settings_that_do_not_suit_a_design_with_no_seed(key, value, message):
    with pytest.raises(FrcdError, match=message):
        parse_design(changed("plain", key, to=value))


def test_a_stated_worst_case_is_kept_only_while_it_holds():
    again = json.loads(design_json(parse_design(changed("restart", "latency_cycles", to=50))))
    assert 50 < again["latency_cycles"] <= json.loads(TEXTS["restart"])["latency_cycles"]
