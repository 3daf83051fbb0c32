"""The blocks of a finite chain."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Cells:
    """A `table` (3, ..., T, M, M) of the distinct cells, and the `order` in which they follow.

    Cell j obeys da_j/dt = back a_(j-1) + centre a_j + ahead a_(j+1), so the first back and the
    last ahead are not used. The table's middle axes broadcast with the frequencies.
    """

    table: np.ndarray
    order: np.ndarray

    @classmethod
    def listed(cls, blocks: np.ndarray) -> "Cells":
        """The chain with these blocks, one after the other."""
        return cls(blocks, np.arange(blocks.shape[-3]))

    def __len__(self) -> int:
        return len(self.order)

    def at(self, j: int | slice) -> np.ndarray:
        """The back, centre and ahead of one cell, or of several."""
        return self.table[..., self.order[j], :, :]

    @property
    def mirrored(self) -> "Cells":
        """The same chain, read from right to left."""
        return Cells(self.table[::-1], self.order[::-1])

    def rescaled(self, radius: float) -> "Cells":
        """The chain for a_j / radius^j, which has the same energies."""
        back, centre, ahead = self.table
        return Cells(np.array([back / radius, centre, ahead * radius]), self.order)


def dense(blocks: np.ndarray) -> np.ndarray:
    """The dynamical matrix of a chain with these blocks (3, N, M, M)."""
    back, centre, ahead = blocks
    cells, size = centre.shape[:2]
    matrix, j = np.zeros((cells, size, cells, size), complex), np.arange(cells)
    matrix[j, :, j] = centre
    matrix[j[1:], :, j[:-1]], matrix[j[:-1], :, j[1:]] = back[1:], ahead[:-1]
    return matrix.reshape(cells * size, -1)
