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
from modechain.transport.cell import is_reverse

MAX_ORDER = 8
TIE = 1e-6
"""Moduli that are this close count as equal: rounding parts a double root by about 1e-8."""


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

    They are NaN where they do not exist, as at a branch point, or where two roots tie. Both are
    zero if no signal can travel along the chain in this direction.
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
    if reverse := is_reverse(direction):
        chain, sectors = chain.mirrored, tuple(part.mirrored for part in sectors)
    if not len(points) or all(part.zeros == part.size for part in sectors):
        return np.zeros(shape), np.zeros(shape)
    near, far = ("_last", "_first") if reverse else ("_first", "_last")
    near = near if source == "end" else ""
    into = split.basis[model.rows(input, -reverse)] * math.sqrt(lattice[f"kappa{input}{near}"].real)
    out = split.basis[model.rows(output, reverse - 1)] * math.sqrt(
        lattice[f"kappa{output}{far}"].real
    )
    with np.errstate(all="ignore"):
        roots = [part.roots(points) for part in sectors]
        small = np.hstack([r[:, : r.shape[1] // 2] for r in roots])
        large = np.hstack([r[:, r.shape[1] // 2 :] for r in roots])
        right = _solvent(chain, points, small, order)
        left = _solvent(chain.mirrored, points, cell.quotient(np.ones_like(large), large), order)
        *_, second, top = np.vstack([0 * points, cell.by_modulus(small).T])
        rate, column, row = _eigenvalue(right, top)
        rates = _norm(rate, model.reach)
        # The wave is sent out by one end's section, and arrives at the other's (see `_section`).
        size, ends = chain.size, chain.mirrored.section.shape[1]
        if source == "bulk":
            plain = cell.Sector(chain.back, chain.centre, chain.ahead)
            sent = _section(plain, points, chain.ahead @ right + chain.back @ left)
        else:
            sent = _section(chain, points, chain.ahead @ right)[..., -size:, :size]
        arriving = -chain.back @ (column - _product(left, _product(right, column)))
        leaving = _product(
            _section(chain.mirrored, points, chain.back @ left)[..., :size, -size:], arriving
        )
        weight = overlap = _product(row, column)
        for _ in range(ends + (ends if source == "end" else 1)):
            weight = _product(weight, rate)
        entering = _product(row, sent) @ into.conj().T
        # The block has rank one, so its norm is the gain of the most amplified quadrature.
        prefactors = _norm(_product(_product(out @ leaving, _inverse(weight)), entering))
        defective = abs(overlap[0, :, 0, 0]) < 1e-10
        tied = defective | ((abs(second) > (1 - TIE) * abs(top)) & (top != 0))
        if order and tied.any():  # The rate has a kink, unless both roots change alike.
            rival = _norm(_eigenvalue(right, second)[0], model.reach)
            natural = rates[0] / chain.scale ** np.arange(order + 1.0)[:, None]
            parted = np.logical_or.accumulate(~(abs(rival - rates) < 1e-5 * (abs(rates) + natural)))
            rates[1:][(tied & (parted | defective))[1:]] = np.nan
        for part in roots:
            inner, outer = abs(part[:, part.shape[1] // 2 - 1 :][:, :2]).T
            tied |= (inner > (1 - TIE) * outer) & (inner > (1 - TIE) * abs(top))
        if lattice.ends:
            # The ends may feed a faster sector, whose gain then follows another rate.
            bulk = taylor(lattice.bulk, points, order, direction=direction, input=input)[0]
            tied, rates = tied | (abs(rates[0] / bulk[0] - 1) > TIE), bulk
        prefactors[:, tied] = np.nan
    return rates.reshape(shape), prefactors.reshape(shape)


def _section(chain: cell.Sector, omega: np.ndarray, beyond: np.ndarray) -> np.ndarray:
    """The Green function of the left end's section, if the chain `beyond` adds this to its last
    block."""
    matrix = cell.dense(chain.section)
    series = np.zeros((*beyond.shape[:2], *matrix.shape), complex)
    series[..., -chain.size :, -chain.size :] = beyond
    series[0] += matrix + 1j * omega[:, None, None] * np.eye(len(matrix))
    series[1:2] += 1j * np.eye(len(matrix))
    return _inverse(series)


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


def _norm(a: np.ndarray, reach: int = 1) -> np.ndarray:
    """Derivatives of the Frobenius norm along the real axis, or of its root of order `reach`."""
    flat = a.reshape(*a.shape[:2], 1, -1)
    square = _product(flat, flat.conj().swapaxes(-1, -2))[..., 0, 0].real
    power = 1 / (2 * reach)
    root = square**power
    for n in range(1, len(a)):
        k = np.arange(1, n + 1)[:, None]
        terms = (k * (power + 1) - n) * square[1 : n + 1] * root[n - 1 :: -1]
        root[n] = terms.sum(axis=0) / (n * square[0])
    root[:, ~flat.any(axis=(0, 2, 3))] = 0
    return root * np.array([math.factorial(n) for n in range(len(a))])[:, None]


def _solvent(chain: cell.Sector, omega: np.ndarray, roots: np.ndarray, order: int) -> np.ndarray:
    """The series of the R with back + D R + ahead R^2 = 0 whose eigenvalues are `roots`."""
    size, one, diagonal = chain.size, np.eye(chain.size), chain.diagonal(omega)
    spans = chain.waves(omega, roots)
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
