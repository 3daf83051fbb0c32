"""The matrices of a chain of N cells, equal or with errors, in the basis of its sectors."""

from typing import NamedTuple

import numpy as np

from modechain.lattice import Lattice, Name
from modechain.symbolic import blocks, mu_function
from modechain.transport.cell import ROUNDING, connected, driven
from modechain.transport.finite._recursion import Cells

Values = dict[Name, np.ndarray]
"""For each parameter that varies, its values (chains, cells). A cell holds its links ahead."""


class Path(NamedTuple):
    """From mode `input` of cell `source` to mode `output` of cell `sink`, all counted from 1."""

    cells: int
    input: int
    output: int
    source: int
    sink: int


class Chain(NamedTuple):
    """Block upper triangular cells, the `basis` in which they are so, and each row's sector."""

    cells: Cells
    basis: np.ndarray
    sector: np.ndarray

    @property
    def within(self) -> np.ndarray:
        """Which entries of a matrix lie in the diagonal blocks."""
        return self.sector[:, None] == self.sector


def chain_of(
    lattice: Lattice,
    cells: int,
    port: int,
    values: Values | None = None,
    transposed: bool = False,
    whole: bool = False,
) -> Chain:
    """What mode `port` drives, or if `transposed` hears, or if `whole` is connected to.

    With `values` it is a stack of such chains, with an axis for the frequencies.
    """
    whole = whole or values is not None
    split = connected(lattice, port) if whole else driven(lattice, port, transposed)
    sector = np.repeat(np.arange(len(split.sectors)), [part.size for part in split.sectors])
    if values is None:
        return Chain(Cells.uniform(split.whole.matrices, cells), split.basis, sector)
    names, function = mu_function(blocks(lattice, port).components)
    entries = function(*(values[n][:, :cells] if n in values else lattice[str(n)] for n in names))
    size = len(sector)
    matrices = np.empty((3, len(next(iter(values.values()))), 1, cells, size, size), complex)
    for reach, row, column in np.ndindex(3, size, size):
        matrices[reach, :, 0, :, row, column] = entries[reach][row][column]
    # Errors may leave the sectors apart, as those in magnitudes do to the quadratures of the
    # Kitaev chain. Rounding must not join them then.
    if len(split.sectors) > 1:
        largest = abs(matrices).max(axis=(-1, -2), keepdims=True)
        matrices = split.basis.conj().T @ matrices @ split.basis
        matrices[abs(matrices) < ROUNDING * largest] = 0
        if matrices[..., sector[:, None] > sector].any():
            sector = np.zeros(size, int)
    basis = split.basis
    if transposed:  # The rows are reversed too, so that the blocks stay upper triangular.
        matrices = matrices[::-1].swapaxes(-1, -2)[..., ::-1, ::-1]
        basis, sector = basis.conj()[:, ::-1], sector[::-1]
    # A cell's hop back runs over the link that the cell before it holds.
    return Chain(Cells(np.roll(matrices[0], 1, axis=-3), *matrices[1:]), basis, sector)
