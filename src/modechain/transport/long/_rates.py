"""What a long chain does to a signal, per cell."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from modechain._errors import whole
from modechain.lattice import Lattice
from modechain.transport.cell import connected, driven, frequencies, mode_number, shaped
from modechain.transport.long._asymptotics import MAX_ORDER, is_reverse, taylor


def roots(lattice: Lattice, omega: ArrayLike = 0.0, *, port: int = 1) -> np.ndarray:
    """The eigenvalues of the transfer matrix, by rising modulus along the last axis.

    They are the 2M roots of det(mu_-1 + (mu_0 + i omega) lambda + mu_1 lambda^2) for the M modes
    connected to `port`, or 4M roots if these are phase-sensitive. Singular hopping puts roots at
    exactly zero and infinity.

    Examples
    --------
    >>> abs(roots(Lattice({"g12_0": 1, "g21_1": 1}))).round(3).tolist()
    [0.0, 0.61, 1.64, inf]
    """
    points = frequencies(omega)
    sectors = connected(lattice, mode_number(lattice, "port", port)).sectors
    found = np.hstack([part.roots(points) for part in sectors])
    return shaped(np.take_along_axis(found, abs(found).argsort(axis=1), axis=1), omega)


def gain_rate(
    lattice: Lattice,
    omega: ArrayLike = 0.0,
    *,
    direction: str = "forward",
    derivative: int = 0,
    port: int = 1,
) -> Any:
    """The factor |lambda_M| by which a signal's amplitude grows per cell.

    Where the chain falls into independent sectors, such as two quadratures, this is the largest
    rate among the sectors that the port drives.

    Parameters
    ----------
    omega
        A frequency, or an array of them; the result has the same shape.
    direction
        ``"forward"`` (left to right) or ``"reverse"``.
    derivative
        The order, up to 8, of an exact derivative with respect to `omega`.
    port
        The mode at which the signal enters.

    Examples
    --------
    >>> kitaev = Lattice({"g11_1": "-1j", "nu11_1": "0.5j"})
    >>> gain_rate(kitaev, [0, 2]).round(4).tolist()
    [1.3028, 0.8652]
    """
    port = mode_number(lattice, "port", port)
    if order := whole("derivative", derivative, 0, MAX_ORDER):
        series = taylor(lattice, omega, order, direction=direction, input=port, output=port)[0]
        return shaped(series[order].ravel(), omega)
    if is_reverse(direction):
        nearest = np.min([large[:, 0] for _, large in _moduli(lattice, omega, port)], axis=0)
        return shaped(1 / nearest, omega)
    return shaped(np.max([small[:, -1] for small, _ in _moduli(lattice, omega, port)], 0), omega)


def reverse_gain_rate(
    lattice: Lattice, omega: ArrayLike = 0.0, *, derivative: int = 0, port: int = 1
) -> Any:
    """The gain rate from right to left, 1/|lambda_(M+1)|; see `gain_rate`.

    Examples
    --------
    >>> isolator = Lattice({"g12_0": 1, "g21_1": 1, "g22_1": "2j", "kappa2": 0})
    >>> round(gain_rate(isolator), 9), round(reverse_gain_rate(isolator), 9)
    (1.0, 0.0)
    """
    return gain_rate(lattice, omega, direction="reverse", derivative=derivative, port=port)


def prefactor(
    lattice: Lattice,
    omega: ArrayLike = 0.0,
    *,
    direction: str = "forward",
    source: str = "end",
    derivative: int = 0,
    input: int = 1,
    output: int = 1,
) -> Any:
    """|A| in |S| = |A| rate^n, for a signal that passes n cells, both ends counted.

    The signal enters at mode `input` of the chain's first cell (``source="end"``) or of a cell
    far from both ends (``source="bulk"``), and leaves at mode `output` of the last cell in its
    `direction`. The other arguments are those of `gain_rate`.

    Examples
    --------
    >>> round(prefactor(Lattice({"g11_1": 1})), 4)
    1.6096
    """
    series = taylor(
        lattice, omega, derivative, direction=direction, source=source, input=input, output=output
    )[1]
    return shaped(series[-1].ravel(), omega)


def gap(lattice: Lattice, omega: ArrayLike = 0.0, *, port: int = 1) -> Any:
    """|lambda_(M+1)| - |lambda_M|, which is zero on a band of the open chain.

    Of several independent sectors, the one with the smallest gap counts.

    Examples
    --------
    >>> round(gap(Lattice({"g11_1": 1})), 9)
    0.5
    """
    gaps = [large[:, 0] - small[:, -1] for small, large in _moduli(lattice, omega, port)]
    return shaped(np.min(gaps, axis=0), omega)


def lower_gap(lattice: Lattice, omega: ArrayLike = 0.0, *, port: int = 1) -> Any:
    """|lambda_M| - |lambda_(M-1)|; for a single mode the lower neighbour is 0.

    Examples
    --------
    >>> round(lower_gap(Lattice({"g11_1": 1})), 4)
    0.7808
    """
    second, first = _two_fastest(_moduli(lattice, omega, port))
    return shaped(first - second, omega)


def ripple_rate(lattice: Lattice, omega: ArrayLike = 0.0, *, port: int = 1) -> Any:
    """The factor by which the ripples of the forward gain shrink per cell.

    It is the larger of |lambda_(M-1) / lambda_M| and |lambda_M / lambda_(M+1)|.

    Examples
    --------
    >>> round(ripple_rate(Lattice({"g11_1": 1})), 4)
    0.6096
    """
    moduli = _moduli(lattice, omega, port)
    pairs = [_two_fastest(moduli), *((small[:, -1], large[:, 0]) for small, large in moduli)]
    return shaped(np.max([low / np.where(high > 0, high, 1) for low, high in pairs], 0), omega)


def _moduli(lattice: Lattice, omega: ArrayLike, port: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """The smaller and the larger half of the roots' moduli, for each sector."""
    points = frequencies(omega)
    sectors = driven(lattice, mode_number(lattice, "port", port)).sectors
    moduli = [(abs(part.roots(points)), part.size) for part in sectors]
    return [(values[:, :size], values[:, size:]) for values, size in moduli]


def _two_fastest(moduli: list[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    small = np.sort(np.hstack([np.zeros((len(moduli[0][0]), 1)), *(pair[0] for pair in moduli)]))
    return small[:, -2], small[:, -1]
