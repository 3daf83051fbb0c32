"""A non-Hermitian tight-binding model as couplings, loss and gain."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from modechain._errors import InputError, whole
from modechain.lattice._names import MAX_REACH, Name


def parameters_from(hoppings: Any) -> tuple[dict[str, complex], int]:
    """The parameters and the number of modes of a lattice with this Hamiltonian and no ports.

    The Hermitian part gives beamsplitters and detunings, and the rest (gain - gamma) / 2. Its
    off-diagonal entries become shared loss, with enough loss on site to make that a bath, and
    the gain on site that brings the diagonal back to the model's.
    """
    matrices = _matrices(hoppings)
    modes = len(next(iter(matrices.values())))
    zero = np.zeros((modes, modes))
    values: dict[Name, complex] = {}
    shared = np.zeros(modes)
    for reach in {abs(r) for r in matrices}:
        there, back = matrices.get(reach, zero), matrices.get(-reach, zero).conj().T
        for k, l in np.ndindex(modes, modes):
            if reach or k < l:
                loss = 1j * (there - back)[k, l]
                values[Name("g", k + 1, l + 1, reach)] = (there + back)[k, l] / 2
                values[Name("gamma", k + 1, l + 1, reach)] = loss
                np.add.at(shared, [k, l], abs(loss))
    on_site = matrices.get(0, zero).diagonal()
    for k, energy in enumerate(on_site, 1):
        gamma = max(shared[k - 1], -2 * energy.imag)
        own = {"delta": energy.real, "gamma": gamma, "gain": gamma + 2 * energy.imag}
        values |= {Name(kind, k, k): value for kind, value in own.items()}
    ports = {f"kappa{k + 1}": 0j for k in range(modes)}
    return ports | {str(name): value for name, value in values.items() if value}, modes


def _matrices(hoppings: Any) -> dict[int, np.ndarray]:
    if not isinstance(hoppings, Mapping) or not hoppings:
        raise InputError("give a matrix for each distance, such as {-1: [[1.5]], 1: [[0.5]]}")
    matrices = {}
    for distance, entries in hoppings.items():
        distance = whole("a hopping's distance", distance, -MAX_REACH, MAX_REACH)
        try:
            matrices[distance] = np.atleast_2d(np.array(entries, complex))
        except (TypeError, ValueError):
            raise InputError(
                f"the entry for distance {distance} must be a matrix of numbers"
            ) from None
    size = len(next(iter(matrices.values())))
    if any(matrix.shape != (size, size) for matrix in matrices.values()):
        raise InputError("the matrices must be square and of one size, that of a cell")
    return matrices
