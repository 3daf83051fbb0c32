"""The growth rates of a device's least damped modes, as a term that keeps particles stable."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from modechain.optimizer.kernel._cell import Cell
from modechain.optimizer.kernel._series import Series, dot, identity, keep, reciprocal, total
from modechain.symbolic import outline_of

POLES = 4


def _blocks(cell: Cell, cells: int) -> list[Array]:
    outline = outline_of(cell.model.ends, cell.reach, cells)
    table, count = cell.chain(outline), -(-cells // cell.reach)
    end = (outline[1] or len(table)) if outline else 0
    return [table[j if j < end else max(end, len(table) - count + j)] for j in range(count)]


def worst_poles(cell: Cell, cells: int, wanted: Array) -> tuple[Array, Array]:
    """The eigenvalues that grow fastest, and 1 over the slope of the determinant at each."""
    blocks, size = _blocks(cell, cells), cell.size
    rows = len(blocks) * size
    matrix = jnp.zeros((blocks[0].shape[-1], rows + 2 * size, rows + 2 * size), complex)
    for j, block in enumerate(blocks):
        row = jnp.concatenate(list(jnp.moveaxis(block[:, :, :, 0], -1, 1)), axis=2)
        matrix = matrix.at[:, (j + 1) * size : (j + 2) * size, j * size : (j + 3) * size].set(row)
    matrix = jnp.nan_to_num(matrix[:, size:-size, size:-size])
    spread = -1 - jnp.arange(rows) + 0j * matrix[..., 0]
    values = jax.lax.cond(wanted, jnp.linalg.eigvals, lambda _: spread, matrix)
    order = jnp.argsort(-values.real, axis=1)[:, np.arange(POLES) % rows]
    worst = jnp.take_along_axis(values, order, axis=1)
    others = jnp.where(order[..., None] == np.arange(rows), -1, values[:, None] - worst[..., None])
    return keep(worst.T), keep(reciprocal(others.prod(axis=2).T))


def pole_growth(cell: Cell, cells: int, poles: Array, slopes: Array) -> Array:
    """The growth rates of those modes, for parameters near the ones that gave them."""
    shift, determinant, before = poles * identity(cell.centre), slopes, None
    for back, centre, ahead in _blocks(cell, cells):
        pivot = keep(centre - shift if before is None else centre - shift - dot(back, before))
        adjugate = Series([pivot], 0).adjugate().terms[0]
        own = keep(total(pivot[0] * adjugate[:, 0]))
        before, determinant = keep(dot(adjugate, ahead) * reciprocal(own)), determinant * own
    # Next to a double eigenvalue Newton's step is rounding, and is left out.
    return poles.real - jnp.where(abs(determinant) < 1e-3, determinant.real, 0)
