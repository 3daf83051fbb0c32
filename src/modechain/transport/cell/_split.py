"""Splitting a chain into sectors that do not act back on one another.

The two quadratures of the bosonic Kitaev chain are such sectors. Each has its own middle roots
and its own skin effect, and a coupling as small as rounding changes a long chain altogether. So
the split is made once, and the entries that it makes vanish are set to exactly zero.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from modechain.lattice import Lattice, checked
from modechain.symbolic import Blocks, blocks
from modechain.transport.cell._sector import ROUNDING, Sector

_UNCOUPLED = 1e-13


class Split(NamedTuple):
    """A chain in an orthonormal `basis` (columns) in which it is block upper triangular."""

    whole: Sector
    basis: np.ndarray
    sectors: tuple[Sector, ...]


def rows_of(model: Blocks, mode: int) -> list[int]:
    """The rows of `mode`: one, two in a phase-sensitive lattice, none if it is not connected."""
    return [row for row, (number, _) in enumerate(model.components) if number == mode]


def first_modes(lattice: Lattice) -> list[int]:
    """The lowest mode of each connected set of modes."""
    firsts: list[int] = []
    seen: set[int] = set()
    for mode in range(1, checked(lattice).modes + 1):
        if mode not in seen:
            firsts.append(mode)
            seen.update(number for number, _ in blocks(lattice, mode).components)
    return firsts


@functools.lru_cache(maxsize=64)
def connected(lattice: Lattice, port: int) -> Split:
    """All that is connected to mode `port`."""
    matrices = np.array(blocks(lattice, port)[:3])
    return _split(matrices, np.eye(matrices.shape[1], dtype=complex))


@functools.lru_cache(maxsize=64)
def driven(lattice: Lattice, port: int, transposed: bool = False) -> Split:
    """All that a signal at `port` excites; if `transposed`, all that can be heard there."""
    model = blocks(lattice, port)
    matrices = np.array(model[:3])
    if transposed:
        matrices = matrices[::-1].transpose(0, 2, 1)
    one = np.eye(len(model.centre), dtype=complex)
    if len(one) > 2:
        reached = _closure(_normalised(matrices), one[:, rows_of(model, port)])
        if reached.shape[1] < len(one):
            return _split(matrices, reached)
    return _split(matrices, one) if transposed else connected(lattice, port)


def all_sectors(lattice: Lattice) -> list[Sector]:
    """The sectors of all modes, whether or not they are connected to a port."""
    return [part for mode in first_modes(lattice) for part in connected(lattice, mode).sectors]


def _split(matrices: np.ndarray, space: np.ndarray) -> Split:
    pieces = _flag(_normalised(matrices), space)
    if len(pieces) == 1 and space.shape[0] == space.shape[1]:
        whole = Sector(*matrices)
        return Split(whole, space, (whole,))
    basis = np.hstack(pieces)
    turned = basis.conj().T @ matrices @ basis
    turned[abs(turned) < ROUNDING * abs(matrices).max(axis=(1, 2), keepdims=True)] = 0
    ends = np.cumsum([0, *(piece.shape[1] for piece in pieces)])
    for start, stop in itertools.pairwise(ends):
        turned[:, stop:, start:stop] = 0
    sectors = tuple(Sector(*turned[:, a:b, a:b]) for a, b in itertools.pairwise(ends))
    return Split(Sector(*turned), basis, sectors)


def _normalised(matrices: np.ndarray) -> np.ndarray:
    largest = abs(matrices).max(axis=(1, 2), keepdims=True)
    return matrices / np.where(largest > 0, largest, 1)


def _flag(matrices: np.ndarray, space: np.ndarray) -> list[np.ndarray]:
    """Orthogonal pieces of `space`; the matrices map each into itself and those before it."""
    size = space.shape[1]
    if size == 1:
        return [space]
    inside = space.conj().T @ matrices @ space
    back, centre, ahead = inside
    # An invariant subspace holds an eigenvector of every matrix built from the three.
    mixed = (0.53 + 0.31j) * back + centre + (0.37 - 0.79j) * ahead
    mixed += (0.23 + 0.41j) * back @ (ahead + 0.61 * centre) + 0.29j * centre @ ahead
    values, vectors = np.linalg.eig(mixed)
    if _all_coupled(inside, vectors):
        return [space]
    # The eigenvectors of a defective eigenvalue are inexact, but the mean of its cluster is not.
    clusters = {tuple(close) for close in abs(values[:, None] - values) < 1e-4 if close.sum() > 1}
    shifted = [mixed - values[list(close)].mean() * np.eye(size) for close in sorted(clusters)]
    for vector in [*(np.linalg.svd(matrix)[2][-1].conj() for matrix in shifted), *vectors.T]:
        part = _closure(inside, vector[:, None])
        if (rank := part.shape[1]) < size:
            turned = space @ np.linalg.svd(part)[0]
            return _flag(matrices, turned[:, :rank]) + _flag(matrices, turned[:, rank:])
    return [space]


def _all_coupled(matrices: np.ndarray, vectors: np.ndarray) -> bool:
    """A quick test that settles the usual case: each eigenvector feeds every other."""
    if abs(np.linalg.det(vectors)) < 1e-4:
        return False
    return bool(abs(np.linalg.inv(vectors) @ matrices @ vectors).max(axis=0).min() > 1e-7)


def _closure(matrices: np.ndarray, start: np.ndarray) -> np.ndarray:
    """An orthonormal basis of the smallest invariant subspace that holds the columns of `start`."""
    basis = start
    while basis.shape[1] < len(basis):
        images = np.hstack(list(matrices @ basis))
        for _ in range(2):
            images -= basis @ (basis.conj().T @ images)
        directions, weights, _ = np.linalg.svd(images, full_matrices=False)
        if weights[0] < _UNCOUPLED:
            break
        # Only the strongest directions are taken: weak ones carry magnified rounding.
        basis = np.hstack([basis, directions[:, weights > 0.1 * weights[0]]])
    return basis
