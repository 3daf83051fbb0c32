"""Gain, noise and growth rate of many chains of unequal cells at once."""

import math
from typing import NamedTuple

import numpy as np

from modechain.lattice import Lattice
from modechain.symbolic._model import blocks, mu_function
from modechain.tolerance._disorder import Values
from modechain.transport._eigenvalues import largest_growth
from modechain.transport._recursion import Cells, respond
from modechain.transport._sector import ROUNDING, Sector
from modechain.transport._split import connected, first_modes, rows_of
from modechain.transport._stability import finite_energies


class Path(NamedTuple):
    """From mode `input` of cell `source` to mode `output` of cell `sink`, all counted from 1."""

    cells: int
    input: int
    output: int
    source: int
    sink: int


class _Stack(NamedTuple):
    """Blocks of shape (3, chains, cells, M, M) in `basis`, and the sector of each row."""

    matrices: np.ndarray
    basis: np.ndarray
    sector: np.ndarray

    @property
    def within(self) -> np.ndarray:
        return self.sector[:, None] == self.sector

    @property
    def cells(self) -> Cells:
        """The chains, with an axis for the frequencies."""
        return Cells(*self.matrices[:, :, None])

    def transposed(self) -> "_Stack":
        # The rows are reversed too, so that the blocks stay upper triangular.
        back, centre, ahead = self.matrices.swapaxes(-1, -2)[..., ::-1, ::-1]
        matrices = np.array([np.roll(ahead, 1, axis=1), centre, np.roll(back, -1, axis=1)])
        return _Stack(matrices, self.basis.conj()[:, ::-1], self.sector[::-1])


def _stack(lattice: Lattice, values: Values, cells: int, port: int) -> _Stack:
    names, function = mu_function(blocks(lattice, port).components)
    shape = (len(next(iter(values.values()))), cells)
    entries = function(*(values[n][:, :cells] if n in values else lattice[str(n)] for n in names))
    size = len(entries[0])
    matrices = np.empty((3, *shape, size, size), complex)
    for reach, row, column in np.ndindex(3, size, size):
        matrices[reach, ..., row, column] = entries[reach][row][column]
    # A cell's hop back runs over the link that the cell before it holds.
    matrices[0] = np.roll(matrices[0], 1, axis=1)

    # Errors may leave the sectors apart, as those in magnitudes do to the quadratures of the
    # Kitaev chain. Rounding must not join them then.
    split = connected(lattice, port)
    sector = np.repeat(np.arange(len(split.sectors)), [part.size for part in split.sectors])
    if len(split.sectors) > 1:
        largest = abs(matrices).max(axis=(-1, -2), keepdims=True)
        matrices = split.basis.conj().T @ matrices @ split.basis
        matrices[abs(matrices) < ROUNDING * largest] = 0
        if matrices[..., sector[:, None] > sector].any():
            sector = np.zeros(size, int)
    return _Stack(matrices, split.basis, sector)


def gain_db(lattice: Lattice, values: Values, path: Path, omega: np.ndarray) -> np.ndarray:
    """`transport.gain_db` for each chain (rows) and frequency (columns)."""
    model, stack = blocks(lattice, path.input), _stack(lattice, values, path.cells, path.input)
    if not rows_of(model, path.output):
        return np.full((stack.matrices.shape[1], len(omega)), -np.inf)
    ports = np.sqrt(model.kappa)[:, None] * stack.basis
    into, out = ports[rows_of(model, path.input)], ports[rows_of(model, path.output)]
    found = respond(stack.cells, omega, path.source - 1, path.sink - 1, within=stack.within)
    block = np.einsum("ai,...ij,bj->...ab", out, found.block, into.conj(), optimize=True)
    if (path.input, path.source) == (path.output, path.sink):
        block = block + np.eye(len(out))
    size = abs(block[..., 0, 0]) if len(out) == 1 else np.linalg.norm(block, 2, axis=(-2, -1))
    with np.errstate(divide="ignore"):
        return 20 / math.log(10) * (np.log(size) + found.log_size)


def added_noise(lattice: Lattice, values: Values, path: Path, omega: np.ndarray) -> np.ndarray:
    """`transport.added_noise`, with every bath in vacuum, for each chain and frequency."""
    model = blocks(lattice, path.output)
    stack = _stack(lattice, values, path.cells, path.output).transposed()
    into, out = rows_of(model, path.input), rows_of(model, path.output)
    if not into:
        return np.full((stack.matrices.shape[1], len(omega)), np.inf)
    omega = omega if (path.input, 1) in model.components else -omega
    ports = np.sqrt(model.kappa)[:, None] * stack.basis
    baths = np.sqrt(model.gamma)[:, None] * stack.basis
    loss = ports.conj().T @ ports + baths.conj().T @ baths
    last, drive = path.cells - 1, ports[out].conj().T
    found = respond(stack.cells, omega, last, 0, weight=lambda j: loss, within=stack.within)
    local = found.local @ drive
    near = ports @ local + np.eye(len(ports))[:, out]
    signal = ports[into] @ found.block @ drive if last else near[..., into, :]
    _, gains, vectors = np.linalg.svd(signal)
    best = vectors[..., 0, :, None].conj()
    power = (abs(near @ best) ** 2 + abs(baths @ local @ best) ** 2).sum(axis=(-1, -2))
    far = abs((drive @ best).conj().swapaxes(-1, -2) @ found.power @ drive @ best)[..., 0, 0]
    with np.errstate(all="ignore"):
        log_total = np.logaddexp(np.log(power), np.log(far) + 2 * found.log_power)
        noise = np.expm1(log_total - 2 * (np.log(gains[..., 0]) + found.log_size)) / 2
    return np.where(gains[..., 0] > 0, noise, np.inf)


def growth_rate(lattice: Lattice, values: Values, cells: int) -> np.ndarray:
    """`transport.growth_rate` for each chain."""
    rates = []
    for port in first_modes(lattice):
        stack, nominal = _stack(lattice, values, cells, port), connected(lattice, port).sectors
        labels = np.unique(stack.sector)
        for label in labels:
            rows = np.flatnonzero(stack.sector == label)
            back, centre, ahead = stack.matrices[..., rows[:, None], rows]
            if not (back.any() and ahead.any()):
                rates.append(np.linalg.eigvals(centre).real.max(axis=(-1, -2)))
                continue
            radius = _radius(nominal[label], cells) if len(labels) == len(nominal) else 1.0
            rates.append(largest_growth(Cells(back / radius, centre, ahead * radius)))
    return np.max(rates, axis=0)


def _radius(sector: Sector, cells: int) -> float:
    """The factor per cell by which the least damped wave grows along the nominal chain.

    Dividing it out changes no eigenvalue, and leaves the skin effect little to be corrected.
    """
    energies = finite_energies(sector, min(cells, 12))
    roots = abs(sector.roots(energies[energies.imag.argmax(), None])[0])
    return float(np.sqrt(np.clip(roots[sector.size - 1 : sector.size + 1], 1e-3, 1e3).prod()))
