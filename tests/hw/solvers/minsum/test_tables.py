import pytest

from frcd.gen.emit import hardware
from frcd.hw.solvers.minsum.layout import ADDRESS
from helpers import HAMMING, design, gated, plain, random_model

MADE = {"product": gated(design(HAMMING), rounds=9), "long": plain(random_model(0, 12, 40, 20, 3))}


@pytest.mark.parametrize("name", MADE)
@pytest.mark.parametrize(("lanes", "clocks"), [(1, 1), (2, 2), (4, 1), (3, 4)])
def test_no_word_is_read_while_it_is_in_flight(name, lanes, clocks):
    layout = hardware.layout(MADE[name].changed(lanes=lanes, check_clocks=clocks)).engine
    last, turns = {}, layout.turns
    for row, (visit,) in enumerate(layout.visits):
        for turn in range(turns):
            clock = turns * (row - row % clocks) + turn * clocks + row % clocks
            for bank, (slot, back, _) in visit.entries.items():
                index = visit.phase + layout.phases * turn - back
                word = bank, slot, index % (layout.phases * turns) if layout.lanes > 1 else index
                assert clock - last.get(word, -99) > layout.write - ADDRESS
                last[word] = clock
    most = max(sum(map(len, each)) for each in zip(*layout.plan.members, strict=True))
    assert most <= clocks * layout.banks < 1.5 * most + clocks
