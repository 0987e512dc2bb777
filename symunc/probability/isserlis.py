"""Moments of jointly normal variables with unit variance, by Isserlis' theorem."""

from collections import Counter
from functools import cache

Pairs = tuple[tuple[int, int], ...]


@cache
def normal_moment(indices: tuple[int, ...]) -> dict[Pairs, int]:
    """E[prod z_i] over sorted indices, as a polynomial in the correlations. Do not change the result.

    A key lists pairs (i, j) with i < j, and stands for the product of their r_ij. Pairings that differ
    only in which copy of a variable they use are counted, not listed, so high powers stay cheap.

    >>> normal_moment((0, 0, 1, 1))
    {(): 1, ((0, 1), (0, 1)): 2}
    """
    if len(indices) % 2:
        return {}
    if not indices:
        return {(): 1}
    first, rest = indices[0], indices[1:]
    total: dict[Pairs, int] = {}
    for partner, copies in Counter(rest).items():
        place = rest.index(partner)
        for pairs, count in normal_moment(rest[:place] + rest[place + 1 :]).items():
            key = pairs if partner == first else tuple(sorted((*pairs, (first, partner))))
            total[key] = total.get(key, 0) + copies * count
    return total
