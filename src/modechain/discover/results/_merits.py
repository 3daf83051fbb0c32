"""The figures by which designs are compared."""

import math
from collections.abc import Callable

import numpy as np
import scipy.optimize

from modechain import transport
from modechain.lattice import Lattice
from modechain.targets import DEFAULT_CELLS, Requirement, Target, signal_paths
from modechain.transport import Path, path_noise, smallest

FLATNESS = 0.01


def main_path(target: Target) -> Requirement:
    """The frequency, direction and ports of the target's first signal path."""
    return signal_paths(target.require)[0]


def flat_band(lattice: Lattice, target: Target) -> tuple[float, float]:
    """The interval around the signal's frequency in which the gain rate stays within 1 %."""
    path = main_path(target)

    def rate(omega: np.ndarray) -> np.ndarray:
        return transport.gain_rate(lattice, omega, direction=path.direction, port=path.input)

    centre = rate(np.array(path.omega))
    if not 0 < centre < math.inf:
        return path.omega, path.omega

    def slack(omega: np.ndarray) -> np.ndarray:
        return FLATNESS - abs(rate(omega) / centre - 1)

    def edge(side: int) -> float:
        points = path.omega + side * np.geomspace(1e-8, 1e3, 400) * largest_rate(lattice, target)
        points = np.append(path.omega, points)
        outside = points[np.argmin(slack(points) > 0)]
        while outside != path.omega:
            inside = points[side * points < side * outside][-1]
            found = scipy.optimize.brentq(slack, inside, outside, xtol=1e-13)
            # A narrow feature between the points may end the band sooner.
            ends = sorted([path.omega, found])
            outside, lowest = smallest(slack, lattice, ends[0], ends[1], port=path.input)
            if lowest > -1e-9:
                return found
        return path.omega

    return edge(-1), edge(1)


def largest_rate(lattice: Lattice, target: Target) -> float:
    """The largest magnitude of any coupling, detuning or loss."""
    return max(abs(lattice["kappa1"]), *map(abs, lattice.parameters.values()))


def _largest_coupling(lattice: Lattice, target: Target) -> float:
    couplings = [name for name in lattice.layout.couplings if name.is_coupling]
    return max((abs(lattice[str(name)]) for name in couplings), default=0.0)


def _bandwidth(lattice: Lattice, target: Target) -> float:
    path = main_path(target)
    return transport.bandwidth(lattice, direction=path.direction, port=path.input)


def _added_noise(lattice: Lattice, target: Target) -> float:
    path = main_path(target)
    cells = next((need.cells for need in target.require if need.quantity.endswith("gain_db")), None)
    cells = cells or DEFAULT_CELLS
    ends = (cells, 1) if path.direction == "reverse" else (1, cells)
    route = Path(cells, path.input, path.output, *ends)
    return path_noise(lattice, route, np.array([path.omega]))[0]


def _stability_margin(lattice: Lattice, target: Target) -> float:
    return 0.0 - max(transport.growth_rate(lattice, cells) for cells in (DEFAULT_CELLS, None))


FIGURES: dict[str, tuple[Callable[[Lattice, Target], float], int]] = {
    "bandwidth": (_bandwidth, 1),
    "flat_bandwidth": (lambda lattice, target: float(np.ptp(flat_band(lattice, target))), 1),
    "stability_margin": (_stability_margin, 1),
    "added_noise": (_added_noise, -1),
    "largest_coupling": (_largest_coupling, -1),
    "largest_rate": (largest_rate, -1),
}
"""Each figure's function, and +1 if more of it is better or -1 if less is."""
