"""A cheap term that draws particles towards stable lattices.

The bands of a long open chain lie within the loops of the periodic spectrum at any radius
r = |lambda|. If those loops are damped for one r, the bands are stable, and a gap is open at every
real frequency. That is sufficient and not necessary, so the term only steers the first steps of
some particles, and has no part in a design's loss.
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
