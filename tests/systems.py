"""Reference lattices, and dense solutions written straight from the Hamiltonian.

Nothing here uses the product's matrices, so agreement with it is an independent check.
"""

import itertools
import re

import mpmath
import numpy as np

from modechain import Lattice

AMPLIFIER = Lattice({"g11_1": 0.4, "g22_1": -0.1, "nu12_0": 0.421, "nu21_1": "-0.379j"})
"""The paper's amplifier layout, with a gain rate near 2 and a bandwidth near 1."""


def isolator(g=1.0):
    """The paper's passive isolator (I), which transmits exactly 1 at omega = 0."""
    return Lattice({"g12_0": g, "g21_1": g, "g22_1": 2j * g**2, "kappa2": 0})


def kitaev(t=1.0, delta=0.5, kappa=1.0):
    """The bosonic Kitaev chain. For delta < t its growth rate is -kappa/2 at any length."""
    return Lattice({"g11_1": -1j * t, "nu11_1": 1j * delta, "kappa1": kappa})


def limit_amplifier(s, width):
    """The amplifier whose P factorises: marginal, and near stable ones if width (s - 1/s) < 2."""
    g = width / (2 * (1 + s**2))
    return Lattice({"g11_1": s**2 * g, "g22_1": -g, "nu12_0": 0.5, "nu21_1": -1j * (s**2 - 1) * g})


def random_lattice(rng, signs, density=1.0, decades=0.5, lossless=0.0, squeezing=0.4):
    """A lattice with one mode for each of `signs`; an "s" among them allows every coupling."""

    def rate():
        return 10 ** rng.uniform(-decades, decades)

    values = {}
    modes = range(1, len(signs) + 1)
    for k in modes:
        dark = k > 1 and rng.random() < lossless
        values[f"kappa{k}"] = 0 if dark else rate()
        values[f"gamma{k}"] = 0 if dark or rng.random() < 0.5 else rate() / 4
        values[f"delta{k}"] = rate() * rng.normal() * (rng.random() < density / 2)
    for kind, k, l, reach in itertools.product(("g", "nu"), modes, modes, (0, 1)):
        allowed = "s" in signs or (signs[k - 1] == signs[l - 1]) == (kind == "g")
        if allowed and (reach or k < l or (k == l and kind == "nu")) and rng.random() < density:
            phase = np.exp(2j * np.pi * rng.random()) if rng.random() < density else 1
            values[f"{kind}{k}{l}_{reach}"] = rate() * phase * (squeezing if kind == "nu" else 1)
    return Lattice(values, len(signs))


def losses(cells):
    """kappa and gamma for each row of `dynamical_matrix`."""
    return (
        np.tile([cell[f"{kind}{m + 1}"] for cell in cells for m in range(cell.modes)], 2)
        for kind in ("kappa", "gamma")
    )


def dynamical_matrix(lattice, cells=None):
    """The matrix of d/dt on (all a, all a-dagger), with mode m of cell j in row (j-1) M + m-1.

    `lattice` may be a list with one lattice for each cell; a cell holds its links to the next.
    """
    chain = [lattice] * cells if isinstance(lattice, Lattice) else lattice
    modes = chain[0].modes
    size = modes * len(chain)
    hopping, pairing = np.zeros((2, size, size), complex)
    for j, cell in enumerate(chain):
        for m in range(modes):
            hopping[j * modes + m, j * modes + m] = cell[f"delta{m + 1}"]
        for name, value in cell.parameters.items():
            if match := re.fullmatch(r"(g|nu)(\d)(\d)_(\d)", name):
                p = j * modes + int(match[2]) - 1
                q = (j + int(match[4])) * modes + int(match[3]) - 1
                if q < size and match[1] == "g":
                    hopping[p, q], hopping[q, p] = value, np.conj(value)
                elif q < size:
                    pairing[p, q] = pairing[q, p] = value
    coherent = np.block([[hopping, pairing], [-pairing.conj(), -hopping.conj()]])
    return -1j * coherent - np.diag(sum(losses(chain))) / 2


def dense_scattering(lattice, cells, omega=0.0):
    """The matrices from all ports, and from all intrinsic baths, to all ports."""
    matrix = dynamical_matrix(lattice, cells)
    kappa, gamma = losses([lattice] * cells if isinstance(lattice, Lattice) else lattice)
    one = np.eye(len(matrix))
    green = np.sqrt(kappa)[:, None] * np.linalg.inv(matrix + 1j * omega * one)
    return one + green * np.sqrt(kappa), green * np.sqrt(gamma)


def rows(matrix, cells, cell, mode):
    """The rows of a and a-dagger of one mode in one cell."""
    half = len(matrix) // 2
    return [(cell - 1) * (half // cells) + mode - 1 + shift for shift in (0, half)]


def _signal(lattice, cells, omega, input, output, source, sink):
    ports, baths = dense_scattering(lattice, cells, omega)
    out, into = rows(ports, cells, sink or cells, output), rows(ports, cells, source, input)
    first = lattice if isinstance(lattice, Lattice) else lattice[0]
    driven = into if (input, -1) in first.layout.components(input) else into[:1]
    vectors, gains, _ = np.linalg.svd(ports[np.ix_(out, driven)])
    quadrature = vectors[:, 0].conj()
    others = np.append(np.delete(quadrature @ ports[out], into), quadrature @ baths[out])
    return gains[0], others


def dense_gain_db(lattice, cells, omega=0.0, input=1, output=1, source=1, sink=None):
    """The gain of the most amplified quadrature."""
    with np.errstate(divide="ignore"):
        return 20 * np.log10(_signal(lattice, cells, omega, input, output, source, sink)[0])


def dense_added_noise(lattice, cells, omega=0.0, input=1, output=1):
    """Half the power gain from all other inputs, over that of the signal."""
    gain, others = _signal(lattice, cells, omega, input, output, 1, None)
    return (abs(others) ** 2).sum() / 2 / gain**2


def dense_growth_rate(lattice, cells=None):
    """Right only for chains too short for the skin effect to matter."""
    return np.linalg.eigvals(dynamical_matrix(lattice, cells)).real.max()


def precise_growth_rate(lattice, cells, digits=40):
    """The growth rate of the modes connected to mode 1, by mpmath. Slow beyond 30 rows."""
    matrix = dynamical_matrix(lattice, cells)
    keep = [
        rows(matrix, cells, cell, mode)[sign < 0]
        for cell in range(1, cells + 1)
        for mode, sign in lattice.layout.components()
    ]
    with mpmath.workdps(digits):
        values = mpmath.eig(mpmath.matrix(matrix[np.ix_(keep, keep)].tolist()), right=False)
        return float(max(value.real for value in values))
