"""The combinations of the couplings' phases that no change of gauge can alter."""

import cmath
import functools
import math

import numpy as np

from modechain._errors import InputError
from modechain.lattice import Lattice, Layout, Name, as_layout, charges


def loops(layout: Layout | Lattice | str) -> list[dict[str, int]]:
    """An integer basis of the gauge-invariant phases, with short loops first.

    The flux of a loop ``n`` is the sum of ``n[name] * arg(name)``. Every invariant is an integer
    combination of these, so magnitudes, fluxes and the signed detunings fix a lattice up to gauge.
    The gauge is a phase for each mode, and a phase step from cell to cell: any step for
    phase-preserving modes, and pi for phase-sensitive ones. A loop is oriented to cross its first
    coupling from mode k to mode l, which picks up minus that coupling's phase.

    Examples
    --------
    >>> loops("g12_0 g21_1 g22_1:complex")
    [{'g12_0': -1, 'g21_1': -1, 'g22_1': 1}]
    """
    return [dict(loop) for loop in _loops(as_layout(layout))]


def fluxes(lattice: Lattice, layout: Layout | str | None = None) -> list[float]:
    """The flux through each of ``loops(layout)``, in radians within (-pi, pi].

    `layout` is the lattice's own by default. A coupling that is zero counts with phase zero.

    Examples
    --------
    >>> from modechain import Lattice
    >>> fluxes(Lattice({"g12_0": 1, "g21_1": 1, "g22_1": 2j}))
    [1.570796...]
    """
    if not isinstance(lattice, Lattice):
        raise InputError("fluxes need a Lattice, which has values; for a layout, use loops")
    angles = (
        math.remainder(sum(n * cmath.phase(lattice[name]) for name, n in loop.items()), math.tau)
        for loop in loops(lattice if layout is None else layout)
    )
    return [math.pi if angle < -math.pi + 1e-14 else angle + 0.0 for angle in angles]


@functools.lru_cache(maxsize=256)
def _loops(layout: Layout) -> tuple[dict[str, int], ...]:
    turns = charges(layout, advance=True)
    found: list[list[tuple[Name, int]]] = []
    for group in dict.fromkeys(_group(layout, mode) for mode in range(1, layout.modes + 1)):
        names = [name for name in turns if name.k in group]
        matrix = -np.array([turns[name] for name in names], int).reshape(-1, layout.modes + 1).T
        if len(layout.components(group[0])) > len(group):
            # The step is 0 or pi, so its charge need only be even: a spare column takes the rest.
            matrix[0] = [-name.reach for name in names]
            matrix = np.hstack([matrix, 2 * np.eye(len(matrix), 1, dtype=int)])
        for row in _shorten(_kernel(matrix)[:, : len(names)]):
            used = np.flatnonzero(row)
            found.append([(names[e], int(-np.sign(row[used[0]]) * row[e])) for e in used])
    found.sort(key=lambda loop: (int(_length(sum(abs(n) for _, n in loop))), loop))
    return tuple({str(name): n for name, n in loop} for loop in found)


def _group(layout: Layout, mode: int) -> tuple[int, ...]:
    return tuple(sorted({other for other, _ in layout.components(mode)}))


def _kernel(matrix: np.ndarray) -> np.ndarray:
    """Rows that span the integer null space, by Euclid's algorithm on one equation at a time."""
    basis = np.eye(matrix.shape[1], dtype=int)
    for equation in matrix:
        rest = basis @ equation
        while len(active := np.flatnonzero(rest)):
            pivot = active[np.argmin(abs(rest[active]))]
            others = active[active != pivot]
            if not len(others):
                basis = np.delete(basis, pivot, axis=0)
                break
            times = rest[others] // rest[pivot]
            basis[others] -= np.outer(times, basis[pivot])
            rest[others] -= times * rest[pivot]
    return basis


def _shorten(basis: np.ndarray) -> np.ndarray:
    """Add rows to one another while that shortens any; the lattice that they span is kept."""
    sizes = abs(basis).sum(1)
    improved = True
    while improved:
        improved = False
        for index, row in enumerate(basis):
            used = np.flatnonzero(row)
            for step in (row[used], -row[used]):
                change = (abs(basis[:, used] + step) - abs(basis[:, used])).sum(1)
                shorter = _length(sizes + change) < _length(sizes)
                shorter[index] = False
                basis[np.ix_(shorter, used)] += step
                sizes[shorter] += change[shorter]
                improved |= bool(shorter.any())
    return basis


def _length(terms: np.ndarray | int) -> np.ndarray:
    # A loop of two phases is at least a square, whose other two sides cancel.
    return np.where(np.less(terms, 3), 4, terms)
