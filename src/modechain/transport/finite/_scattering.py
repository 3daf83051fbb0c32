"""Scattering, gain, reflection and noise of a chain of N cells."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from modechain._errors import check_choice, real, whole
from modechain.lattice import LOSSES, Lattice
from modechain.symbolic import blocks
from modechain.transport.cell import (
    cell_count,
    first_modes,
    frequencies,
    mode_number,
    rows_of,
    shaped,
)
from modechain.transport.finite._chain import Path, Values, chain_of
from modechain.transport.finite._recursion import respond


def scattering(
    lattice: Lattice,
    cells: int,
    omega: ArrayLike = 0.0,
    *,
    source: int = 1,
    sink: int | None = None,
) -> np.ndarray:
    """The block of the scattering matrix from cell `source` to cell `sink` (default: the last).

    The last two axes are the output's and the input's mode. In a phase-preserving lattice they
    have length M, and a mode that squeezing joins to mode 1 stands for its a-dagger. Otherwise
    they have length 2M: every a, then every a-dagger. Amplitudes beyond 1e308 are infinite;
    `gain_db` has no such limit.

    Examples
    --------
    >>> isolator = Lattice({"g12_0": 1, "g21_1": 1, "g22_1": "2j", "kappa2": 0})
    >>> abs(scattering(isolator, 10)).round(6).tolist()
    [[1.0, 0.0], [0.0, 0.0]]
    """
    points, path = frequencies(omega), _path(lattice, cells, 1, 1, source, sink)
    firsts, modes = first_modes(lattice), lattice.modes
    doubled = not lattice.layout.phase_preserving
    result = np.zeros((len(points), *[modes * (1 + doubled)] * 2), complex)
    for first in firsts:
        model, chain = blocks(lattice, first), chain_of(lattice, path.cells, first, whole=True)
        ports = np.sqrt(model.kappa)[:, None] * chain.basis
        rows = np.array([m - 1 + modes * (doubled and sign < 0) for m, sign in model.components])
        copies = [(rows, 1)]
        if doubled and len(rows_of(model, first)) == 1:
            copies.append(((rows + modes) % (2 * modes), -1))
        for where, sign in copies:
            found = respond(
                chain.cells, sign * points, path.source - 1, path.sink - 1, within=chain.within
            )
            block, log_size = ports @ found.block @ ports.conj().T, found.log_size
            parts = np.ascontiguousarray(block if sign > 0 else block.conj()).view(float)
            with np.errstate(over="ignore", divide="ignore"):
                parts = np.sign(parts) * np.exp(np.log(abs(parts)) + log_size[:, None, None])
            result[:, where[:, None], where] = parts.view(complex)
    if path.source == path.sink:
        result += np.eye(result.shape[1])
    return shaped(result, omega)


def gain_db(
    lattice: Lattice,
    cells: int,
    omega: ArrayLike = 0.0,
    *,
    input: int = 1,
    output: int = 1,
    source: int = 1,
    sink: int | None = None,
) -> Any:
    """The power gain from mode `input` of cell `source` to mode `output` of cell `sink`, in dB.

    By default the signal crosses the whole chain. In a phase-sensitive lattice this is the gain
    of the most amplified quadrature. It is minus infinity if nothing arrives.

    Examples
    --------
    >>> kitaev = Lattice({"g11_1": "-1j", "nu11_1": "0.5j"})
    >>> round(gain_db(kitaev, 10), 1), round(gain_db(kitaev, 10_000), 1)
    (23.3, 22974.3)
    """
    path = _path(lattice, cells, input, output, source, sink)
    return shaped(path_gain_db(lattice, path, frequencies(omega)), omega)


def path_gain_db(
    lattice: Lattice, path: Path, omega: np.ndarray, values: Values | None = None
) -> np.ndarray:
    """`gain_db` at each frequency (last axis), and with `values` for each chain (first axis)."""
    model, chain = blocks(lattice, path.input), chain_of(lattice, path.cells, path.input, values)
    found = respond(chain.cells, omega, path.source - 1, path.sink - 1, within=chain.within)
    if not rows_of(model, path.output):
        return np.full(found.block.shape[:-2], -np.inf)
    ports = np.sqrt(model.kappa)[:, None] * chain.basis
    into, out = ports[rows_of(model, path.input)], ports[rows_of(model, path.output)]
    block = out @ found.block @ into.conj().T
    if (path.input, path.source) == (path.output, path.sink):
        block = block + np.eye(len(out))
    size = abs(block[..., 0, 0]) if len(out) == 1 else np.linalg.norm(block, 2, axis=(-2, -1))
    with np.errstate(divide="ignore"):
        return 20 / math.log(10) * (np.log(size) + found.log_size)


def reverse_gain_db(
    lattice: Lattice, cells: int, omega: ArrayLike = 0.0, *, input: int = 1, output: int = 1
) -> Any:
    """The power gain from mode `output` of the last cell back to mode `input` of the first, in dB.

    Examples
    --------
    >>> isolator = Lattice({"g12_0": 1, "g21_1": 1, "g22_1": "2j", "kappa2": 0})
    >>> round(gain_db(isolator, 10, 0.5), 1), round(reverse_gain_db(isolator, 10, 0.5), 1)
    (-2.1, -58.0)
    """
    input, output = mode_number(lattice, "input", input), mode_number(lattice, "output", output)
    if (output, 1) not in blocks(lattice, input).components:
        # The output is the idler, which carries the signal at the opposite frequency.
        omega = -frequencies(omega).reshape(np.shape(omega))
    return gain_db(lattice, cells, omega, input=output, output=input, source=cells, sink=1)


def reflection_db(
    lattice: Lattice, cells: int, omega: ArrayLike = 0.0, *, port: int = 1, cell: int = 1
) -> Any:
    """The power reflected at mode `port` of cell `cell`, in dB.

    Examples
    --------
    >>> round(reflection_db(Lattice({"gamma1": 3}), 1), 2)
    -6.02
    """
    port, cell = mode_number(lattice, "port", port), whole("cell", cell, 1, cell_count(cells))
    return gain_db(lattice, cells, omega, input=port, output=port, source=cell, sink=cell)


def added_noise(
    lattice: Lattice,
    cells: int,
    omega: ArrayLike = 0.0,
    *,
    input: int = 1,
    output: int = 1,
    occupations: float | Mapping[str, float] | None = None,
) -> Any:
    """The noise that the chain adds to a signal from end to end, in quanta at the input.

    It is the sum of (n + 1/2) |S|^2 over all other inputs, intrinsic baths included, over the
    signal's power gain. In a phase-sensitive lattice it is the noise in the most amplified
    quadrature. It is infinite if no signal arrives.

    Parameters
    ----------
    occupations
        The thermal quanta n of the baths: one number for all, or by the name of the loss, as in
        ``{"gamma1": 0.2, "kappa2": 0.05}``. The default is vacuum.

    Examples
    --------
    >>> round(added_noise(Lattice({"nu12_0": 0.49}), 1), 3)
    0.5
    """
    path = _path(lattice, cells, input, output, 1, None)
    return shaped(path_noise(lattice, path, frequencies(omega), None, occupations), omega)


def path_noise(
    lattice: Lattice,
    path: Path,
    points: np.ndarray,
    values: Values | None = None,
    occupations: float | Mapping[str, float] | None = None,
) -> np.ndarray:
    """`added_noise`, shaped as `path_gain_db` is."""
    quanta, source, sink = _quanta(lattice, occupations), path.source - 1, path.sink - 1
    model = blocks(lattice, path.output)
    chain = chain_of(lattice, path.cells, path.output, values, transposed=True)
    into, out = rows_of(model, path.input), rows_of(model, path.output)
    if not into:
        return np.full(np.broadcast_shapes(chain.cells.centre.shape[:-3], points.shape), np.inf)
    if (path.input, 1) not in model.components:
        points = -points
    port, bath = (np.array([quanta[f"{k}{m}"] for m, _ in model.components]) for k in LOSSES)
    others = port.copy()
    others[into] = 0
    first, rest = (
        chain.basis.conj().T * (model.kappa * n + model.gamma * bath) @ chain.basis
        for n in (others, port)
    )

    # One solution of the transposed chain gives the gains from all inputs to the output.
    found = respond(
        chain.cells,
        points,
        sink,
        source,
        weight=lambda j: first if j == source else rest,
        within=chain.within,
    )
    drive = (np.sqrt(model.kappa)[:, None] * chain.basis)[out].conj().T
    apart = source != sink
    local = chain.basis @ found.local @ drive
    ports = np.sqrt(model.kappa)[:, None] * local + np.eye(len(port))[:, out]
    signal = np.sqrt(model.kappa)[:, None] * chain.basis @ found.block @ drive if apart else ports
    _, gains, vectors = np.linalg.svd(signal[..., into, :])
    best = vectors[..., 0, :, None].conj()

    near = abs(ports @ best)[..., 0] ** 2 @ (port if apart else others)
    near += abs(local @ best)[..., 0] ** 2 @ (model.gamma * bath)
    far = abs((drive @ best).conj().swapaxes(-1, -2) @ found.power @ drive @ best)[..., 0, 0]
    with np.errstate(all="ignore"):
        log_noise = np.logaddexp(np.log(near), np.log(far) + 2 * found.log_power)
        noise = np.exp(log_noise - 2 * (np.log(gains[..., 0]) + found.log_size))
    return np.where(gains[..., 0] > 0, noise, np.inf)


def _quanta(lattice: Lattice, occupations: float | Mapping[str, float] | None) -> dict[str, float]:
    """n + 1/2 for each bath."""
    names = [f"{kind}{mode}" for kind in LOSSES for mode in range(1, lattice.modes + 1)]
    if not isinstance(occupations, Mapping):
        common = 0.0 if occupations is None else real("occupations", occupations, 0)
        return dict.fromkeys(names, common + 0.5)
    for name in occupations:
        check_choice("bath", name, names)
    return {
        name: real(f"occupation of {name}", occupations.get(name, 0), 0) + 0.5 for name in names
    }


def _path(
    lattice: Lattice, cells: int, input: int, output: int, source: int, sink: int | None
) -> Path:
    input, output = mode_number(lattice, "input", input), mode_number(lattice, "output", output)
    cells = cell_count(cells)
    sink = cells if sink is None else whole("sink (a cell's number)", sink, 1, cells)
    return Path(cells, input, output, whole("source (a cell's number)", source, 1, cells), sink)
