"""Taylor series in omega of the rate and the prefactor in S = prefactor * rate**cells.

A series is an array whose first axis is the power and whose second is the frequency.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from modechain._errors import check_choice, whole
from modechain.lattice import Lattice
from modechain.symbolic import blocks
from modechain.transport import cell

MAX_ORDER = 8


def is_reverse(direction: str) -> bool:
    """Whether `direction` is from right to left."""
    check_choice("direction", direction, ["forward", "reverse"])
    return direction == "reverse"


def taylor(
    lattice: Lattice,
    omega: ArrayLike,
    order: int,
    *,
    direction: str = "forward",
    source: str = "end",
    input: int = 1,
    output: int = 1,
) -> tuple[np.ndarray, np.ndarray]:
    """Derivatives 0 to `order` of the gain rate and of the prefactor, along the first axis.

    They are NaN where they do not exist, as at a branch point. Both are zero if no signal can
    travel along the chain in this direction.
    """
    check_choice("source", source, ["end", "bulk"])
    order = whole("derivative", order, 0, MAX_ORDER)
    input, output = (
        cell.mode_number(lattice, "input", input),
        cell.mode_number(lattice, "output", output),
    )
    points, shape = cell.frequencies(omega), (order + 1, *np.shape(omega))
    model, split = blocks(lattice, input), cell.driven(lattice, input)
    chain, sectors = split.whole, split.sectors
    if is_reverse(direction):
        chain, sectors = chain.mirrored, tuple(part.mirrored for part in sectors)
    if not len(points) or all(part.zeros == part.size for part in sectors):
        return np.zeros(shape), np.zeros(shape)

    ports = np.sqrt(model.kappa)[:, None] * split.basis
    into, out = ports[cell.rows_of(model, input)].conj().T, ports[cell.rows_of(model, output)]
    with np.errstate(all="ignore"):
        roots = [part.roots(points) for part in sectors]
        small = np.hstack([r[:, : r.shape[1] // 2] for r in roots])
        large = np.hstack([r[:, r.shape[1] // 2 :] for r in roots])
        right = _solvent(chain, points, small, order)
        left = _solvent(chain.mirrored, points, cell.quotient(np.ones_like(large), large), order)
        top = small[np.arange(len(points)), abs(small).argmax(axis=1)]
        rate, column, row = _eigenvalue(right, top)

        inner = chain.ahead @ right + (chain.back @ left if source == "bulk" else 0)
        inner[0] += chain.diagonal(points)
        inner[1:2] += 1j * np.eye(chain.size)
        leaving = out @ (column - _product(left, _product(right, column)))
        entering = _product(row, _inverse(inner)) @ into
        weight = _inverse(_product(_product(row, column), rate))
        amplitude = _product(_product(leaving, weight), entering)
        # The block has rank one, so its norm is the gain of the most amplified quadrature.
        return _norm(rate).reshape(shape), _norm(amplitude).reshape(shape)


def _invert(matrix: np.ndarray) -> np.ndarray:
    return cell.solve(matrix, np.eye(matrix.shape[-1])[None])


def _product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    result = a[0] @ b
    for n in range(1, len(a)):
        result[n:] += a[n] @ b[:-n]
    return result


def _inverse(a: np.ndarray) -> np.ndarray:
    result = np.empty_like(a)
    result[0] = _invert(a[0])
    for n in range(1, len(a)):
        result[n] = -result[0] @ (a[n:0:-1] @ result[:n]).sum(axis=0)
    return result


def _norm(a: np.ndarray) -> np.ndarray:
    """Derivatives of the Frobenius norm along the real axis."""
    flat = a.reshape(*a.shape[:2], 1, -1)
    square = _product(flat, flat.conj().swapaxes(-1, -2))[..., 0, 0].real
    root = np.sqrt(square)
    for n in range(1, len(a)):
        root[n] = (square[n] - (root[1:n] * root[n - 1 : 0 : -1]).sum(axis=0)) / (2 * root[0])
    root[:, ~flat.any(axis=(0, 2, 3))] = 0
    return root * np.array([math.factorial(n) for n in range(len(a))])[:, None]


def _solvent(chain: cell.Sector, omega: np.ndarray, roots: np.ndarray, order: int) -> np.ndarray:
    """The series of the R with back + D R + ahead R^2 = 0 whose eigenvalues are `roots`."""
    size, one, diagonal = chain.size, np.eye(chain.size), chain.diagonal(omega)
    spans = cell.decaying_waves(chain, omega, roots)
    series = np.zeros((order + 1, len(omega), size, size), complex)
    first = series[0] = spans[:, size:] @ _invert(spans[:, :size])
    if order:
        # Every power solves (D + ahead R) X + ahead X R = terms of lower powers.
        operator = np.einsum("wik,jl->wijkl", diagonal + chain.ahead @ first, one)
        operator += np.einsum("ik,wlj->wijkl", chain.ahead, first)
        inverse = _invert(operator.reshape(-1, size**2, size**2))
        for n in range(1, order + 1):
            known = 1j * series[n - 1] + chain.ahead @ (series[1:n] @ series[n - 1 : 0 : -1]).sum(0)
            series[n] = -(inverse @ known.reshape(-1, size**2, 1)).reshape(known.shape)
    return series


def _eigenvalue(matrix: np.ndarray, value: np.ndarray) -> tuple[np.ndarray, ...]:
    """The series of the eigenvalue that starts at `value`, and of its right and left vectors."""
    size = matrix.shape[-1]
    shifted = np.nan_to_num(matrix[0] - value[:, None, None] * np.eye(size), posinf=0, neginf=0)
    u, _, vh = np.linalg.svd(shifted)
    rate = np.zeros((*matrix.shape[:2], 1, 1), complex)
    column = np.zeros((*matrix.shape[:3], 1), complex)
    row = np.zeros((*matrix.shape[:2], 1, size), complex)
    rate[0, :, 0, 0], column[0, :, :, 0], row[0, :, 0] = value, vh[:, -1].conj(), u[..., -1].conj()
    if len(matrix) > 1:
        overlap = row[0] @ column[0]
        reduced = _invert(shifted + column[0] @ row[0] * rate[0] / overlap)
        for n in range(1, len(matrix)):
            rate[n] = row[0] @ (matrix[n:0:-1] @ column[:n]).sum(axis=0) / overlap
            change = rate[n:0:-1] * np.eye(size) - matrix[n:0:-1]
            column[n] = reduced @ (change @ column[:n]).sum(axis=0)
            row[n] = (row[:n] @ change).sum(axis=0) @ reduced
    return rate, column, row
