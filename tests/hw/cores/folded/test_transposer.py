"""The memory that is written by rows and read by columns, and the other way round."""

import numpy as np
import pytest
from amaranth.sim import Simulator

from frcd.hw.cores.folded.transposer import Transposer, TransposerLayout


@pytest.mark.parametrize(("banks", "lanes", "depth"), [(1, 3, 5), (2, 2, 1), (5, 2, 2), (7, 3, 5)])
def test_either_page_gives_its_matrix_back_both_ways(banks, lanes, depth):
    layout = TransposerLayout(banks * lanes, lanes, depth)
    store = Transposer(layout)
    pages = np.random.default_rng(0).integers(2, size=(2, banks * lanes, banks * lanes))

    def words(page, columns):
        lines = (pages[page].T if columns else pages[page]).reshape(banks, lanes, -1)
        return [sum(int(bit) << at for at, bit in enumerate(word.T.flat)) for word in lines]

    async def bench(ctx):
        for page, port in enumerate([store.new_rows, store.new_columns]):
            for index, word in enumerate(words(page, columns=page)):
                ctx.set(store.write, {"word": index, "page": page, "columns": page})
                ctx.set(port, word)
                ctx.set(store.store, 1)
                await ctx.tick()
        ctx.set(store.store, 0)
        for _ in range(layout.write_cycles - 1):
            await ctx.tick()
        for page, columns in [(1, 0), (1, 1), (0, 0), (0, 1)]:
            seen = []
            for index in range(banks + layout.read_cycles):
                ctx.set(store.read, {"word": index % banks, "page": page, "columns": columns})
                seen.append(ctx.get(store.columns if columns else store.rows))
                await ctx.tick()
            assert seen[layout.read_cycles :] == words(page, columns)

    simulator = Simulator(store)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
