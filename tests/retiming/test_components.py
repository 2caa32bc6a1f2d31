import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from sop_core.retiming.components import strong_components


def test_the_components_are_those_that_scipy_finds():
    chance = np.random.default_rng(0)
    for _ in range(300):
        nodes = int(chance.integers(1, 30))
        tails, heads = chance.integers(nodes, size=(2, chance.integers(3 * nodes)))
        ours = strong_components(nodes, tails, heads)
        arcs = csr_array((np.ones(len(tails)), (tails, heads)), shape=(nodes, nodes))
        theirs = connected_components(arcs, connection="strong")[1]
        assert np.array_equal(ours[:, None] == ours, theirs[:, None] == theirs)
        assert (ours[tails] >= ours[heads]).all()


def test_a_ring_that_is_too_long_for_recursion_is_one_component():
    nodes = np.arange(20_000)
    assert set(strong_components(len(nodes), nodes, np.roll(nodes, -1))) == {0}
