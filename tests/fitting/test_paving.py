import numpy as np
import pytest

from symunc.fitting.paving import Paving


@pytest.mark.parametrize("dimensions", [1, 2, 3, 4])
def test_neighbours_are_those_that_comparing_all_pairs_finds(dimensions):
    rng = np.random.default_rng(dimensions)
    paving = Paving(np.zeros(dimensions), np.ones(dimensions))
    for _ in range(14):
        boxes = np.flatnonzero(rng.random(len(paving)) < 0.7)
        paving.bisect(boxes, rng.integers(dimensions, size=len(boxes)))
        paving.keep(rng.random(len(paving)) < (0.9 if len(paving) > 8 else 1))
    overlap = np.minimum(paving.high[:, None], paving.high) - np.maximum(paving.low[:, None], paving.low)
    share_a_face = (overlap >= 0).all(axis=2) & ((overlap == 0).sum(axis=2) == 1)
    assert len(paving) > 50
    assert sorted(map(sorted, paving.neighbours.T.tolist())) == np.argwhere(np.triu(share_a_face)).tolist()


def test_a_gap_separates_components():
    paving = Paving(np.zeros(1), np.ones(1))
    for count in (1, 2):
        paving.bisect(np.arange(count), np.zeros(count, dtype=int))
    paving.keep(paving.low[:, 0] != 0.25)
    first, third, fourth = paving.components()[np.argsort(paving.low[:, 0])]
    assert first != third == fourth
