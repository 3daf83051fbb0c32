"""At which lengths a chain is stable.

A chain oscillates if a wave comes back stronger from a round trip between its ends. If the long
chain is stable, the round trip is analytic above the real axis, so it is enough that it is below
1 at every real frequency. That bound falls with the length, and so settles all lengths beyond
some horizon at once. The shorter chains are solved one by one.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from modechain.lattice import Lattice, checked
from modechain.symbolic import blocks, shortest_chain
from modechain.transport._extrema import smallest
from modechain.transport._stability import is_passive, longest_listed, stability
from modechain.transport.cell import Sector, connected, first_modes, pencil, solve

SHORT = 10
"""A lattice must be stable from this length up."""
MAX_SOLVED = 100


def _waves(sector: Sector, omega: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The moduli of all roots in rising order, and the (a_j, a_(j+1)) of their waves."""
    # The nudge parts the multiple roots at zero and infinity, which have no waves of their own.
    size, shift = sector.size, 0.41 + 0.29j
    nudge = 1e-13 * sector.scale * np.exp(1j * np.arange(size**2) ** 2.0).reshape(size, size)
    a, b = pencil(sector.back + nudge, sector.diagonal(omega), sector.ahead + nudge.T)
    values, vectors = np.linalg.eig(np.nan_to_num(solve(a - shift * b, b)))
    moduli = abs(shift * values + 1) / np.maximum(abs(values), 1e-300)
    order = moduli.argsort(axis=1)
    return np.take_along_axis(moduli, order, 1), np.take_along_axis(vectors, order[:, None], 2)


def _reflection(sector: Sector, omega: np.ndarray, out: np.ndarray, into: np.ndarray) -> np.ndarray:
    """The sizes of the waves that the left end sends `out`, for each that comes `into` it."""
    size = sector.size
    return abs(solve(sector.boundary(omega, out), sector.boundary(omega, into)[..., -size:]))[
        :, -size:
    ]


def _round_trip(sector: Sector, omega: np.ndarray, between: int) -> tuple[np.ndarray, np.ndarray]:
    """The logarithm of a bound on it for `between` blocks, and its least fall with each more."""
    moduli, waves = _waves(sector, omega)
    size, turned = sector.size, np.roll(waves, sector.size, axis=1)
    left = _reflection(sector, omega, waves[..., :size], waves[..., size:])
    right = _reflection(sector.mirrored, omega, turned[..., size:], turned[..., :size])
    radius = np.sqrt(moduli[:, size - 1] * moduli[:, size])[:, None] + 1e-300
    there, back = (moduli[:, :size] / radius) ** between, (radius / moduli[:, size:]) ** between
    trip = np.nan_to_num((left * back[:, None]) @ (right * there[:, None]), nan=1e300)
    gain = abs(np.linalg.eigvals(trip)).max(axis=1) + 1e-300
    return np.log(gain), np.maximum(np.log(moduli[:, size] / moduli[:, size - 1]), 1e-14)


def _cells_needed(lattice: Lattice, port: int, sector: Sector, start: int) -> int:
    """The length, at least `start`, from which the round trip is below 1 at all frequencies."""
    ends = sector.end_blocks or 2
    between = max(start // sector.reach - ends, sector.size)
    span = 4 * sector.size * max(sector.scale, abs(sector.section).max())

    def highest(function: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> float:
        def lowered(omega: np.ndarray) -> np.ndarray:
            return -function(*_round_trip(sector, omega, between))

        with np.errstate(all="ignore"):
            return -smallest(lowered, lattice, -span, span, port=port, everything=True)[1]

    # A peak that is far below 1 need not be located.
    if highest(lambda gain, _: np.maximum(gain, -1)) >= 0:
        between += math.ceil(min(highest(np.divide), 1e9))
    return max(start, (between + ends) * sector.reach)


@functools.lru_cache(maxsize=64)
def horizon(lattice: Lattice) -> int:
    """A length such that every longer chain is stable, if that one and the long chain are."""
    found = start = max(SHORT, shortest_chain(lattice))
    for port in first_modes(lattice):
        reach = blocks(lattice, port).reach
        for spare in range(reach):
            for sector in connected(lattice, port, 48 * reach - spare).sectors:
                if sector.paired:  # The bound fails here, so lengths are tried while they can be.
                    found = max(found, min(longest_listed(sector) * reach, MAX_SOLVED))
                elif sector.ends or sector.size > 1:
                    needed = _cells_needed(lattice, port, sector, start)
                    # Weaker waves loosen the bound less if it is taken at a greater length.
                    for later in (2 * start, 5 * start):
                        if needed > later:
                            needed = min(needed, _cells_needed(lattice, port, sector, later))
                    found = max(found, needed)
    return found


def unstable_length(lattice: Lattice) -> str | None:
    """Why the lattice is not stable at every length from SHORT cells up; None if it is."""
    start = max(SHORT, shortest_chain(lattice))
    if is_passive(lattice):
        return None
    for cells in (start, None):
        if not (verdict := stability(lattice, cells)):
            return f"it is {verdict}"
    for cells in range(start + 1, min(horizon(lattice), MAX_SOLVED) + 1):
        if not (verdict := stability(lattice, cells)):
            return f"it is {verdict}"
    if horizon(lattice) > MAX_SOLVED:
        return (
            f"it may oscillate at some length between {MAX_SOLVED} and {horizon(lattice):,} cells, "
            "where a wave can come back stronger from a round trip"
        )
    return None


def stable_from(lattice: Lattice) -> int | None:
    """The shortest length from which the chain is stable at every length.

    It is None if the long chain is not stable, or if that length may lie beyond 100 cells.

    Examples
    --------
    >>> stable_from(Lattice({"g11_1": 1, "g22_1": 1, "nu12_0": 0.45}))
    1
    """
    shortest = shortest_chain(checked(lattice))
    if is_passive(lattice):
        return shortest
    if not stability(lattice) or horizon(lattice) > MAX_SOLVED:
        return None
    lengths = range(horizon(lattice), shortest - 1, -1)
    last = next((cells for cells in lengths if not stability(lattice, cells)), shortest - 1)
    return last + 1 if last < horizon(lattice) else None
