import numpy as np

from frcd.hw.stages.peel import Layer, peel, pick_widest, select_edges, unique_neighbours


def test_each_layer_removes_the_vertices_with_a_unique_neighbour(seed, draw, simulate):
    h, side = seed

    def make(stage, found):
        layers, stuck = peel("peel", side, found.rows, 2)
        return [[stuck], *(rows for layer in layers for rows in layer)]

    for left, stuck, *layers in simulate(make, draw(side.size)):
        for remaining, unique in zip(layers[::2], layers[1::2], strict=True):
            assert (remaining == left).all()
            assert (unique == (h @ left == 1)).all()
            left = left & (h.T @ unique == 0)
        assert stuck.item() == left.any()


def test_a_vertex_is_matched_to_its_first_unique_neighbour(seed, draw, simulate):
    h, side = seed
    edges = [tuple(edge) for edge in np.argwhere(h.T).tolist()]

    def make(stage, found):
        layer = Layer(found.rows, unique_neighbours(stage, side, found.rows))
        matched = select_edges(stage, side, layer)
        return [[matched[edge] for edge in edges]]

    for found, matched in simulate(make, draw(side.size)):
        options = h.T * found * (h @ found == 1).T
        wanted = [(vertex, row.argmax()) for vertex, row in enumerate(options) if row.any()]
        assert [edges[at] for at in np.flatnonzero(matched)] == wanted


def test_the_widest_rung_that_is_not_stuck_is_picked(draw, simulate):
    def make(stage, stuck, *options):
        return [pick_widest(stage, stuck.rows, [option.rows for option in options])]

    for stuck, *options, picked in simulate(make, 1 - draw(3), *(draw(2, 6) for _ in range(3))):
        assert (picked == options[max(np.flatnonzero(stuck == 0), default=0)]).all()
