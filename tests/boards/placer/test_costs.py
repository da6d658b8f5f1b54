import numpy as np
import pytest

from frcd.boards.placer.blocks import Arcs
from frcd.boards.placer.paths import path_shares
from frcd.boards.placer.wiring import box_cost, demand, repriced, running_sums


def test_an_arcs_share_is_that_of_the_paths_through_it():
    tail, head = np.array([(0, 2), (0, 2), (2, 3), (0, 3), (2, 4), (3, 4), (4, 1), (2, 1)]).T
    cell_ns, wire_ns = np.random.default_rng(0).random((2, len(tail)))

    def paths(node):
        leaving = np.flatnonzero(tail == node)
        return [[]] if node == 1 else [[a, *rest] for a in leaving for rest in paths(head[a])]

    delays = np.array([(cell_ns + wire_ns)[path].sum() for path in paths(0)])
    weights = np.exp(delays / 0.5) / np.exp(delays / 0.5).sum()
    through = np.array([[arc in path for path in paths(0)] for arc in range(len(tail))])
    arcs = Arcs(tail, head, tail, head, cell_ns)
    assert path_shares(arcs, wire_ns, 0.5)[1] == pytest.approx(through @ weights)
    assert path_shares(arcs, wire_ns, 1e-4)[0] == pytest.approx(delays.max(), abs=1e-3)


def test_the_nets_pay_for_the_wire_that_they_want():
    random = np.random.default_rng(0)
    boxes = np.sort(random.integers(0, [[[9], [6]]], (40, 2, 2))).reshape(-1, 4)
    prices, winding = random.random((9, 6, 2)), 1 + random.random(40)
    paid = winding @ [box_cost(running_sums(prices), tuple(box)) for box in boxes]
    assert paid == pytest.approx((prices * demand(boxes, winding, (9, 6))).sum())


def test_prices_rise_only_where_it_is_busy():
    prices = np.ones(3)
    for _ in range(300):
        prices = repriced(prices, np.array([0, 10, 60]), 30)
    assert prices == pytest.approx([1, 1, 17], abs=0.02)
