"""Scattering, gain, reflection and noise of a chain of N cells."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from modechain._errors import check_choice, real, whole
from modechain.lattice import Lattice
from modechain.lattice._names import LOSSES
from modechain.symbolic._model import blocks
from modechain.transport._inputs import cell_count, frequencies, mode_number, shaped
from modechain.transport._recursion import Cells, respond
from modechain.transport._split import Split, connected, driven, first_modes, rows_of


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
    points, path = frequencies(omega), _path(cells, source, sink)
    firsts, modes = first_modes(lattice), lattice.modes
    doubled = not lattice.layout.phase_preserving
    result = np.zeros((len(points), *[modes * (1 + doubled)] * 2), complex)
    for first in firsts:
        model, split = blocks(lattice, first), connected(lattice, first)
        ports = np.sqrt(model.kappa)[:, None] * split.basis
        rows = np.array([m - 1 + modes * (doubled and sign < 0) for m, sign in model.components])
        copies = [(rows, 1)]
        if doubled and len(rows_of(model, first)) == 1:
            copies.append(((rows + modes) % (2 * modes), -1))
        for where, sign in copies:
            block, log_size = _between(split, ports, ports, sign * points, *path)
            parts = np.ascontiguousarray(block if sign > 0 else block.conj()).view(float)
            with np.errstate(over="ignore", divide="ignore"):
                parts = np.sign(parts) * np.exp(np.log(abs(parts)) + log_size[:, None, None])
            result[:, where[:, None], where] = parts.view(complex)
    if path[1] == path[2]:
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
    input, output = mode_number(lattice, "input", input), mode_number(lattice, "output", output)
    points, path = frequencies(omega), _path(cells, source, sink)
    model, split = blocks(lattice, input), driven(lattice, input)
    if not rows_of(model, output):
        return shaped(np.full(len(points), -np.inf), omega)
    ports = np.sqrt(model.kappa)[:, None] * split.basis
    into, out = ports[rows_of(model, input)], ports[rows_of(model, output)]
    block, log_size = _between(split, out, into, points, *path)
    if path[1] == path[2] and input == output:
        block = block + np.eye(len(out))
    with np.errstate(divide="ignore"):
        log_gain = np.log(np.linalg.svd(block, compute_uv=False)[:, 0]) + log_size
    return shaped(20 / math.log(10) * log_gain, omega)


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
    input, output = mode_number(lattice, "input", input), mode_number(lattice, "output", output)
    points, last = frequencies(omega), cell_count(cells) - 1
    quanta = _quanta(lattice, occupations)
    model, split = blocks(lattice, output), driven(lattice, output, True)
    into, out = rows_of(model, input), rows_of(model, output)
    if not into:
        return shaped(np.full(len(points), np.inf), omega)
    if (input, 1) not in model.components:
        points = -points
    port, bath = (np.array([quanta[f"{k}{m}"] for m, _ in model.components]) for k in LOSSES)
    others = port.copy()
    others[into] = 0
    first, rest = (
        split.basis.conj().T * (model.kappa * n + model.gamma * bath) @ split.basis
        for n in (others, port)
    )

    # One solution of the transposed chain gives the gains from all inputs to the output.
    chain = Cells.uniform(split.whole.matrices, last + 1)
    found = respond(
        chain, points, last, 0, weight=lambda j: rest if j else first, within=split.within
    )
    drive = (np.sqrt(model.kappa)[:, None] * split.basis)[out].conj().T
    local = split.basis @ found.local @ drive
    ports = np.sqrt(model.kappa)[:, None] * local + np.eye(len(port))[:, out]
    signal = np.sqrt(model.kappa)[:, None] * split.basis @ found.block @ drive if last else ports
    _, gains, vectors = np.linalg.svd(signal[:, into])
    best = vectors[:, 0, :, None].conj()

    near = abs(ports @ best)[..., 0] ** 2 @ (port if last else others)
    near += abs(local @ best)[..., 0] ** 2 @ (model.gamma * bath)
    far = abs((drive @ best).conj().swapaxes(1, 2) @ found.power @ drive @ best)[:, 0, 0]
    with np.errstate(all="ignore"):
        log_noise = np.logaddexp(np.log(near), np.log(far) + 2 * found.log_power)
        noise = np.exp(log_noise - 2 * (np.log(gains[:, 0]) + found.log_size))
    return shaped(np.where(gains[:, 0] > 0, noise, np.inf), omega)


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


def _path(cells: int, source: int, sink: int | None) -> tuple[int, int, int]:
    """The number of cells, and the two cells counted from 0."""
    cells = cell_count(cells)
    sink = cells if sink is None else whole("sink (a cell's number)", sink, 1, cells)
    return cells, whole("source (a cell's number)", source, 1, cells) - 1, sink - 1


def _between(
    split: Split,
    out: np.ndarray,
    into: np.ndarray,
    omega: np.ndarray,
    cells: int,
    source: int,
    sink: int,
) -> tuple[np.ndarray, np.ndarray]:
    chain = Cells.uniform(split.whole.matrices, cells)
    found = respond(chain, omega, source, sink, within=split.within)
    return out @ found.block @ into.conj().T, found.log_size
