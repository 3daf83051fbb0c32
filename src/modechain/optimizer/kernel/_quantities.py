"""The quantities of a target in JAX, from the functions that `symbolic` generates."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from modechain.lattice import Component, Name, all_names
from modechain.optimizer.kernel import _roots
from modechain.optimizer.kernel._series import (
    Series,
    assemble,
    dot,
    identity,
    inverse,
    inverse_series,
    keep,
    reciprocal,
    square,
    total,
)
from modechain.symbolic import mu_function, parameters_of, polynomial_function
from modechain.targets import FINITE, SPACINGS

# Any number serves whose inverse is not a root.
_SHIFT = 0.41 + 0.29j


class Probe(NamedTuple):
    """All of a requirement that shapes the compiled code; its numbers are passed as data."""

    quantity: str
    band: bool
    limited: bool
    flat: int
    derivative: int
    reverse: bool
    bulk: bool
    input: int
    output: int
    lit: bool
    function: Callable[..., Any] | None


class Cell:
    """The matrices and the polynomial of every particle, shaped (..., 1, particles)."""

    def __init__(self, components: tuple[Component, ...], values: Array) -> None:
        self.components = components
        self.size = len(components)
        self.values = {
            name: value if name.is_coupling else value.real
            for name, value in zip(parameters_of(components), values[:, None], strict=True)
        }
        mu = mu_function(components)[1](*self.values.values())
        like = values[:1]
        self.back, self.centre, self.ahead = (assemble(rows, like) for rows in mu)
        self.table = assemble(polynomial_function(self.size)(*mu), like)

    def rows(self, mode: int) -> list[int]:
        """Where a mode stands in the matrices: once, or twice if phase-sensitive."""
        return [row for row, (other, _) in enumerate(self.components) if other == mode]

    def rate(self, kind: str, mode: int) -> Array:
        """A mode's kappa or gamma."""
        return self.values[Name(kind, mode, mode)]

    def roots(self, omega: Array, iterations: int) -> Array:
        """The 2M roots at frequencies shaped (count, particles), in order of modulus."""
        return _roots.solve(_roots.coefficients(self.table, omega)[0], iterations)


def uses_roots(probe: Probe) -> bool:
    """Whether `measure` needs the roots of P."""
    return probe.function is None and probe.quantity not in FINITE


def measure(probe: Probe, cell: Cell, omega: Array, roots: Any, cells: Array) -> list[Array]:
    """A quantity and the derivatives that its requirement names, each shaped as `omega`."""
    if probe.function:
        return [_custom(probe.function, cell, omega)]
    if probe.quantity in FINITE:
        return [_finite(probe, cell, omega, cells)]
    if probe.quantity in SPACINGS:
        return [_spacing(probe.quantity, cell, omega, roots)]
    order = max(probe.flat, probe.derivative)
    table, small = cell.table, roots[: cell.size]
    if probe.reverse:
        table, small = table[:, ::-1], reciprocal(roots[cell.size :][::-1])
    wanted = small if probe.quantity == "prefactor" else small[-1:]
    rates, slopes = _roots.expand(_roots.coefficients(table, omega, order), wanted, order)
    if probe.quantity == "prefactor":
        squared = _prefactor_squared(probe, cell, omega, rates, slopes[-1])
    else:
        squared = rates[None].squared_norm()
    return [math.factorial(n) * term for n, term in enumerate(squared.sqrt().terms)]


def _spacing(quantity: str, cell: Cell, omega: Array, roots: Array) -> Array:
    polynomial = _roots.coefficients(cell.table, omega)[0]

    def modulus(place: int) -> Array:
        if not place:
            return jnp.zeros_like(omega)
        return jnp.sqrt(square(_roots.correct(polynomial, roots[place - 1])))

    middle = modulus(cell.size)
    if quantity == "gap":
        return modulus(cell.size + 1) - middle
    if quantity == "lower_gap":
        return middle - modulus(cell.size - 1)
    return jnp.maximum(modulus(cell.size - 1) / middle, middle / modulus(cell.size + 1))


def _prefactor_squared(
    probe: Probe, cell: Cell, omega: Array, rates: Series, slope: Series
) -> Series:
    """|A|^2 for A = (1 - l L) Z (1 - l L') / l, without the last bracket in the bulk.

    Here l = lambda_M, and Z = adj(Q) / P' is the residue of 1/Q = 1/(mu_-1 + D l + mu_1 l^2)
    there. L solves mu_1 + D L + mu_-1 L^2 = 0 with the inverses of the M large roots as its
    eigenvalues, and L' solves the same equation with the factors in reverse order.
    """
    order = rates.order
    back, ahead = (cell.ahead, cell.back) if probe.reverse else (cell.back, cell.ahead)
    one = identity(back)
    centre = Series([keep(cell.centre + 1j * omega * one), 1j * one], order)
    rate = rates[-1]
    shifted = (centre + _SHIFT * back).kept()
    solve = inverse_series((shifted * -_SHIFT - ahead).kept())

    def bracket(mode: int, *matrices: Series) -> Series:
        rows = cell.rows(mode)
        port = slice(rows[0], rows[-1] + 1, max(rows[-1] - rows[0], 1))
        first, second = _large_subspace(rates, *matrices)
        return (-(second[port] @ inverse_series(first)) * rate + one[port]).kept()

    def transposed(matrix: Series) -> Series:
        return matrix.map(lambda term: jnp.swapaxes(term, 0, 1))

    pencil = ((centre + rate * ahead).kept() * rate + back).kept()
    matrices = solve, shifted, Series([back], order)
    amplitude = bracket(probe.output, *matrices) @ pencil.adjugate()
    if probe.bulk:
        amplitude = amplitude[:, np.array(cell.rows(probe.input))]
    else:
        amplitude = amplitude @ transposed(bracket(probe.input, *map(transposed, matrices)))
    amplitude = (amplitude * (slope * rate).kept().reciprocal()).kept()
    ports = cell.rate("kappa", probe.input) * cell.rate("kappa", probe.output)
    return amplitude.squared_norm() * ports


def _large_subspace(
    small: Series, solve: Series, shifted: Series, back: Series
) -> tuple[Series, Series]:
    """Two matrices with L = second / first.

    The columns of (1, L) span an invariant subspace of the companion pencil. Each pass applies
    the shifted and inverted pencil to (first, second) so as to remove one small root, which needs
    no eigenvectors and no inverse of a hopping matrix.
    """
    one = identity(back.terms[0])
    from_first, from_second = solve @ shifted, solve @ back
    first, second = Series([one], small.order), Series([0 * one], small.order)
    for n in range(len(one)):
        image = from_first @ first + from_second @ second if n else from_first
        root = small[n]
        weight = root * -_SHIFT + 1
        first, second = (
            (image * weight - first * root).kept(),
            ((image * _SHIFT + first) * weight - second * root).kept(),
        )
    return first, second


def _finite(probe: Probe, cell: Cell, omega: Array, cells: Array) -> Array:
    """Scattering into the last cell by recursion; the mirrored chain gives the first cell's."""
    back, ahead, source, sink = cell.back, cell.ahead, probe.input, probe.output
    if probe.quantity in ("reverse_gain_db", "reflection_db"):
        back, ahead, sink = ahead, back, probe.input
        source = probe.output if probe.quantity == "reverse_gain_db" else probe.input
    one = identity(back)
    centre = keep(cell.centre + 1j * omega * one)
    losses = [cell.rate("kappa", mode) + cell.rate("gamma", mode) for mode, _ in cell.components]
    baths = one * jnp.stack(losses)

    def product(a: Array, b: Array) -> Array:
        return keep(dot(a, b))

    def carried(matrix: Array, covariance: Array) -> Array:
        return product(product(matrix, covariance), jnp.swapaxes(matrix, 0, 1).conj())

    def add_cell(_: int, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        last, through, noise = state
        last = inverse(keep(centre - dot(product(back, last), ahead)))
        if probe.quantity == "added_noise":
            noise = carried(last, baths + carried(back, noise))
        return last, product(last, product(back, through)), noise

    first = inverse(centre)
    last, through, noise = jax.lax.fori_loop(
        1, cells, add_cell, (first, first, carried(first, baths))
    )
    kappa = cell.rate("kappa", sink)
    rows, columns = cell.rows(sink), cell.rows(source)
    direct = (source == sink) * ((probe.quantity == "reflection_db") | (cells == 1))
    green = last if probe.quantity == "reflection_db" else through
    ports = jnp.sqrt(kappa * cell.rate("kappa", source))
    block = [[ports * green[k, l] + direct * (k == l) for l in columns] for k in rows]
    gain = _largest_power(block)
    if probe.quantity != "added_noise":
        return 10 / math.log(10) * jnp.log(gain + 1e-300)
    # The output's covariance, in the direction in which the signal leaves most amplified.
    weakest = total(square(x) for row in block for x in row) - gain
    output = total(
        ((k == l) + kappa * (noise[k, l] + last[k, l] + last[l, k].conj()))
        * (total(a.conj() * b for a, b in zip(above, beside, strict=True)) - (k == l) * weakest)
        for k, above in zip(rows, block, strict=True)
        for l, beside in zip(rows, block, strict=True)
    )
    return (output.real / (gain - weakest) - gain) / (2 * gain)


def _largest_power(block: list[list[Array]]) -> Array:
    """The largest squared singular value of a 1 x 1 or 2 x 2 matrix."""
    norm = total(square(x) for row in block for x in row)
    if len(block) == 1:
        return norm
    determinant = square(block[0][0] * block[1][1] - block[0][1] * block[1][0])
    return norm / 2 + jnp.sqrt(jnp.maximum(norm * norm / 4 - determinant, 0))


def _custom(function: Callable[..., Any], cell: Cell, omega: Array) -> Array:
    absent = jnp.zeros_like(omega[:1], complex)
    names = all_names(max(mode for mode, _ in cell.components))
    values = {str(name): cell.values.get(name, absent)[0] for name in names}
    return jax.vmap(jax.vmap(function), in_axes=(None, 0))(values, omega)
