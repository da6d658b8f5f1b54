import pytest

from frcd.hw.stages.support import support


@pytest.mark.parametrize("width", [1, 4, 17])
def test_a_row_is_lit_if_any_of_its_bits_is(width, draw, simulate):
    for matrix, lit in simulate(lambda stage, given: [support(stage, given)], draw(5, width)):
        assert (lit[:, 0] == matrix.any(axis=1)).all()
