"""The prefactor as a ratio of polynomials, for hopping of rank one.

Then one wave travels each way, and the solvents obey R^2 = lambda R and L^2 = L / lambda'. So
both follow from a linear equation, and lambda' from the product of the roots.
"""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from sympy.polys.rings import PolyElement

from modechain.rules.recipes.algebra._polynomials import determinant, times


def has_rank_one(matrix: np.ndarray) -> bool:
    pairs = list(itertools.combinations(range(len(matrix)), 2))
    return not any(
        times(matrix[a, c], matrix[b, d]) - times(matrix[a, d], matrix[b, c])
        for (a, b), (c, d) in itertools.product(pairs, pairs)
    )


def table(size: int, entry: Callable[[int, int], Any]) -> np.ndarray:
    """A square array of polynomials."""
    out = np.empty((size, size), object)
    for k, l in np.ndindex(size, size):
        out[k, l] = entry(k, l)
    return out


def _scaled(factor: PolyElement, matrix: np.ndarray) -> np.ndarray:
    return table(len(matrix), lambda k, l: times(factor, matrix[k, l]))


def _product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return table(len(a), lambda k, l: sum(map(times, a[k], b[:, l])))


def _inverse(matrix: np.ndarray) -> tuple[np.ndarray, PolyElement]:
    """The adjugate and the determinant."""

    def cofactor(k: int, l: int) -> PolyElement:
        minor = np.delete(np.delete(matrix, l, 0), k, 1).tolist()
        return (-1) ** (k + l) * determinant(minor, times) if minor else matrix[0, 0].ring.one

    return table(len(matrix), cofactor), determinant(matrix.tolist(), times)


def prefactor(
    blocks: list[np.ndarray],
    root: PolyElement,
    outer: tuple[PolyElement, PolyElement],
    entry: tuple[int, int],
    bulk: bool,
) -> tuple[PolyElement, PolyElement]:
    """An `entry` of (1 - L R) R G / root^2, as numerator and denominator.

    `blocks` are mu_-1, mu_0 + i omega and mu_1, and `outer` is 1 / lambda' as a fraction. G is
    the Green function of the first cell, or of one in the `bulk`.
    """
    back, centre, ahead = blocks
    inverse, r_below = _inverse(centre + _scaled(root, ahead))
    right = -_product(inverse, back)
    inverse, l_below = _inverse(_scaled(outer[1], centre) + _scaled(outer[0], back))
    left = -_scaled(outer[1], _product(inverse, ahead))
    loaded, scale = _scaled(r_below, centre) + _product(ahead, right), r_below
    if bulk:
        loaded = _scaled(l_below, loaded) + _scaled(r_below, _product(back, left))
        scale = times(r_below, l_below)
    green, g_below = _inverse(loaded)
    wave = _scaled(l_below, right) - _scaled(root, _product(left, right))
    above = times(_product(wave, green)[entry], scale)
    return above, times(l_below, r_below, g_below, root, root)
