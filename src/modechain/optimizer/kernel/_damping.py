"""A cheap term that draws particles towards stable lattices.

The bands of a long open chain lie within the loops of the periodic spectrum at any radius
r = |lambda|. If those loops are damped for one r, the bands are stable, and a gap is open at every
real frequency. That is sufficient and not necessary, so the term only steers the first steps of
some particles. At the best r it also stands for the long chain's stability margin.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from modechain.optimizer.kernel import _roots
from modechain.optimizer.kernel._cell import Cell
from modechain.optimizer.kernel._series import keep

ARCS = 3
_POINTS = 6
_RANGE = 2.0  # The best radius is sought within this logarithmic distance of the given one.
_ZOOMS = 7


def _in_omega(cell: Cell, wave: Array) -> Array:
    """The coefficients of P in powers of i omega, at lambda = `wave`."""
    return keep(_roots.taylor_term(jnp.swapaxes(cell.table, 0, 1), wave, 0))


def worst_waves(cell: Cell, radius: Array) -> tuple[Array, Array]:
    """On each arc of the circle, the lambda and i omega of the wave that grows fastest."""
    turns = np.exp(2j * np.pi * (np.arange(_POINTS * ARCS) + 0.25) / (_POINTS * ARCS))
    waves = radius**cell.reach * turns.reshape(ARCS, _POINTS).T.reshape(-1, 1)
    roots = _roots.approximate(_in_omega(cell, waves), 2 + cell.size)
    roots = roots.reshape(-1, ARCS, len(radius))
    waves = waves.reshape(-1, ARCS, len(radius))

    def compare(n: int, best: tuple[Array, Array]) -> tuple[Array, Array]:
        faster = roots[n].real < best[1].real
        return jnp.where(faster, waves[n % _POINTS], best[0]), jnp.where(faster, roots[n], best[1])

    return jax.lax.fori_loop(1, len(roots), compare, (waves[0], roots[0]))


def growth(cell: Cell, wave: Array, root: Array) -> Array:
    """The growth rates of those waves, for parameters near the ones that gave them."""
    return -_roots.correct(_in_omega(cell, wave), root).real


def tightest_waves(cell: Cell, radius: Array, halvings: Array) -> tuple[Array, Array]:
    """`worst_waves` at the radius where they grow least, and located between the grid's points.

    By Hadamard's three-circle theorem the growth is convex in log r, so halving finds it.
    """

    def halve(n: int, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        wave, root = _located(cell, *worst_waves(cell, state[0]))
        here = growth(cell, wave, root)
        rise = growth(cell, wave * (1 + 1e-6), root) - here
        rises = jnp.take_along_axis(rise, here.argmax(axis=0)[None], axis=0)[0] > 0
        return state[0] * jnp.exp(jnp.where(rises, -_RANGE, _RANGE) * 0.5 ** (n + 1)), wave, root

    unknown = jnp.ones((ARCS, len(radius)), complex)
    return jax.lax.fori_loop(0, halvings, halve, (radius, unknown, unknown))[1:]


def _located(cell: Cell, wave: Array, root: Array) -> tuple[Array, Array]:
    def zoom(n: int, best: tuple[Array, Array]) -> tuple[Array, Array]:
        angle = (1 - n % 2 * 2) * np.pi / (_POINTS * ARCS) * 0.5 ** (n // 2)
        wave = keep(best[0] * jax.lax.complex(jnp.cos(angle), jnp.sin(angle)))
        polynomial = _in_omega(cell, wave)
        root = jax.lax.fori_loop(0, 4, lambda _, z: _roots.correct(polynomial, z), best[1])
        settled = abs(_roots.correct(polynomial, root) - root) < 1e-6
        faster = settled & (root.real < best[1].real)
        return jnp.where(faster, wave, best[0]), jnp.where(faster, root, best[1])

    start = wave, _roots.correct(_in_omega(cell, wave), root)
    return jax.lax.fori_loop(0, 2 * _ZOOMS, zoom, start)
