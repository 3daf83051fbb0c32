"""The bands of a long open chain: the energies at which |lambda_M| = |lambda_(M+1)|.

Along a band the two roots differ by a phase theta. F = log(lambda_(M+1) / lambda_M)^2 equals
-theta^2 there, and is analytic in the energy even at the band's ends, where theta = 0. So Newton's
method on F both settles a guess on a band and climbs along it.
"""

from typing import NamedTuple

import numpy as np

from modechain.transport._asymptotics import solve
from modechain.transport._eigenvalues import rough_eigenvalues
from modechain.transport._sector import Sector, quadratic_eigenvalues

_LARGEST_ALGEBRAIC = 6
_NEAR_END = 1e-4


class _Local(NamedTuple):
    """The middle roots at some energies, F, and dE/dF and d2E/dF2."""

    pair: np.ndarray
    log_ratio: np.ndarray
    slope: np.ndarray
    bend: np.ndarray


def is_collapsed(sector: Sector) -> bool:
    """Whether waves travel one way at most, which shrinks every band to a point."""
    return sector.size in (sector.zeros, sector.mirrored.zeros)


def flat_bands(sector: Sector) -> np.ndarray:
    """The energies whose multiplicity grows with the length of the chain."""
    size = sector.size
    if not (sector.back.any() and sector.ahead.any()):
        return np.linalg.eigvals(1j * sector.centre)
    if is_collapsed(sector) and sector.zeros != sector.mirrored.zeros:
        # What is left of det(E - H(k)) is its mean over the zone.
        zone = np.exp(2j * np.pi * np.arange(size + 1) / (size + 1))
        middle = 1j * np.trace(sector.centre) / size
        energies = np.linalg.eigvals(sector.bloch(zone)) - middle
        return middle + np.roots(np.mean([np.poly(row) for row in energies], axis=0))
    if not (sector.zeros and sector.mirrored.zeros):
        return np.empty(0, complex)
    first, *others = np.linalg.eigvals(sector.bloch(np.exp([0.7j, 0.3 + 2.1j, -0.4 - 1.3j])))
    moved = abs(first[:, None, None] - np.array(others)).min(axis=2).max(axis=1)
    return first if is_collapsed(sector) else first[moved < 1e-13 * sector.scale]


def shared_energies(sector: Sector, other: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The x at which H(x) shares an energy with the H(x) of each stacked triple in `other`.

    Returns the x, the energies, and how far apart the two sides' energies are.
    """
    size, one = sector.size, np.eye(sector.size)
    terms = np.einsum("rij,kl->rikjl", sector.matrices, one) - np.einsum(
        "ij,trkl->trikjl", one, other
    )
    terms = terms.reshape(len(other), 3, size**2, size**2)
    found = quadratic_eigenvalues(terms[:, 0], terms[:, 1], terms[:, 2])
    which, index = np.nonzero((abs(found) > 1e-12) & (abs(found) < 1e12))
    x = found[which, index]
    powers = x[:, None] ** np.arange(-1, 2)
    mine = np.linalg.eigvals(sector.bloch(x))
    theirs = np.linalg.eigvals(1j * np.einsum("nr,nrij->nij", powers, other[which]))
    apart = abs(mine[:, :, None] - theirs[:, None, :]).min(axis=2)
    return np.repeat(x, size), mine.ravel(), apart.ravel()


def guesses(sector: Sector, count: int) -> np.ndarray:
    """Energies on or near the bands, about `count` on each."""
    if is_collapsed(sector):
        return np.empty(0, complex)
    if sector.size > _LARGEST_ALGEBRAIC:
        # The algebraic problem below costs M^6.
        return rough_eigenvalues(sector, max(8, min(2 * count, 400 // sector.size)))
    angles = np.append(np.pi * (np.arange(count) + 0.61) / count, 10 * _NEAR_END)
    turns = np.exp(1j * angles[:, None] * np.arange(-1, 2))[:, :, None, None]
    x, energies, apart = shared_energies(sector, turns * sector.matrices)
    apart = apart.reshape(-1, sector.size)
    shared = (apart <= np.maximum(apart.min(axis=1, keepdims=True), 1e-12 * sector.scale)).ravel()
    shared &= abs(energies) < 4 * sector.size * sector.scale
    x, energies = x[shared], energies[shared]
    middle = abs(sector.roots(energies)[:, sector.size - 1 : sector.size + 1])
    return energies[(abs(middle / abs(x)[:, None] - 1) < 0.05).all(axis=1)]


def band_points(sector: Sector, count: int, top: complex) -> tuple[np.ndarray, np.ndarray]:
    """Energies on the bands, `top` among them, and the two middle roots of each."""
    energies = guesses(sector, count)
    if np.isfinite(top):
        energies = np.append(energies, top)
    with np.errstate(all="ignore"):
        for _ in range(8):
            local = _local(sector, energies)
            move = -(local.log_ratio**2 + local.log_ratio.imag**2) * local.slope
            energies = np.where(abs(move) < sector.scale, energies + move, energies)
        local = _local(sector, energies)
    keep = abs(local.log_ratio.real) < 1e-6
    return energies[keep], local.pair[keep]


def band_top(sector: Sector) -> complex:
    """The energy with the largest imaginary part on the bands that are not flat.

    Where bands meet, their directions balance, so the top is an end or a smooth maximum.
    """
    best = complex(0, -np.inf)
    if is_collapsed(sector):
        return best
    # A narrow resonance bends a wide band within a range of theta that any grid would miss.
    on_band = guesses(sector, 12)
    resonances = np.append(np.linalg.eigvals(1j * sector.centre), rough_eigenvalues(sector, 3))
    energies = np.concatenate([on_band, resonances])
    if len(on_band):
        energies = np.append(energies, resonances.real + 1j * on_band.imag.max())
    stride = np.full(len(energies), 0.25)
    heading = np.zeros(len(energies))
    with np.errstate(all="ignore"):
        for _ in range(40):
            _, log_ratio, slope, bend = _local(sector, energies)
            theta, square = abs(log_ratio.imag), log_ratio**2
            bend = np.where(abs(square) < 1e-4, 0, bend)
            target = np.where(theta < 3 * _NEAR_END, 0, -(theta**2))
            landed = energies + (target - square) * (slope + (target - square) * bend / 2)
            miss = abs(target - square)
            valid = (miss < 1e-6) & (miss**2 * abs(bend) < 1e-11 * sector.scale)
            valid &= np.isfinite(landed)
            if valid.any():
                best = max(best, *landed[valid], key=lambda energy: energy.imag)

            # The step in F that raises the energy most, within the range of the local model.
            rise = (slope - (square + theta**2) * bend).imag
            stride = np.where(rise * heading < 0, stride * 0.7, stride)
            trusted = 0.4 * abs(slope / bend)
            limit = np.fmin(stride * (2 * theta + stride), trusted)
            step = np.where(bend.imag < 0, -rise / bend.imag, np.sign(rise) * limit)
            step = np.minimum(np.clip(step, -limit, limit), theta**2 - _NEAR_END**2)
            change = step - theta**2 - square
            change *= np.fmin(1, 2 * trusted / abs(change))
            moved = energies + change * (slope + change * bend / 2)

            hope = moved.imag + 3 * abs(moved - energies) * ~valid + 3 * abs(step * rise)
            alive = (hope > best.imag + 1e-13 * sector.scale) | (miss > 1e-2) & (hope > best.imag)
            alive &= abs(moved) < 4 * sector.size * sector.scale
            alive &= ~valid | (abs(step * rise) > 1e-13 * sector.scale)
            if not alive.any():
                break
            energies, stride, heading = moved[alive], stride[alive], rise[alive]
    return complex(best)


def _local(sector: Sector, energies: np.ndarray) -> _Local:
    size, every = sector.size, np.arange(len(energies))
    roots = sector.roots(energies)
    lower = roots[:, size - 1]
    # Symmetry can tie more than two moduli; then the partner is the nearest of the tied roots.
    tied = abs(abs(roots) / abs(roots[:, size, None]) - 1) < 1e-9
    tied[:, size - 1], tied[:, size] = False, True
    upper = roots[every, np.where(tied, abs(roots - lower[:, None]), np.inf).argmin(axis=1)]
    pair = np.stack([lower, upper], axis=1)
    log_ratio = np.log(upper / lower)

    # First and second derivatives of the energy in log(lambda), by perturbation theory.
    x = np.where((abs(pair) > 1e-100) & (abs(pair) < 1e100), pair, 1).reshape(-1, 1, 1)
    back, ahead = 1j * sector.back / x, 1j * sector.ahead * x
    levels, vectors = np.linalg.eig(back + 1j * sector.centre + ahead)
    inverse = solve(vectors, np.eye(size)[None])
    odd, even = inverse @ (ahead - back) @ vectors, inverse @ (ahead + back) @ vectors
    each, n = np.arange(len(x)), abs(levels - np.repeat(energies, 2)[:, None]).argmin(axis=1)
    spacing = levels[each, n, None] - levels
    spacing[spacing == 0] = np.inf
    first = odd[each, n, n]
    second = even[each, n, n] + 2 * (odd[each, n] * odd[each, :, n] / spacing).sum(axis=1)

    speed, curve = (1 / first).reshape(-1, 2), (-second / first**3).reshape(-1, 2)
    change = speed[:, 1] - speed[:, 0]
    slope = 1 / (2 * log_ratio * change)
    bend = -2 * (change**2 + log_ratio * (curve[:, 1] - curve[:, 0])) * slope**3
    return _Local(pair, log_ratio, slope, bend)
