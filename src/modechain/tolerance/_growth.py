"""The growth rates of many chains of unequal cells at once."""

import numpy as np

from modechain import transport
from modechain.lattice import Lattice


def growth_rate(lattice: Lattice, values: transport.Values, cells: int) -> np.ndarray:
    """`transport.growth_rate` for each chain."""
    rates = []
    for port in transport.first_modes(lattice):
        chain, nominal = (
            transport.chain_of(lattice, cells, port, values),
            transport.connected(lattice, port).sectors,
        )
        labels = np.unique(chain.sector)
        for label in labels:
            rows = np.flatnonzero(chain.sector == label)
            back, centre, ahead = (x[:, 0][..., rows[:, None], rows] for x in chain.cells)
            if not (back.any() and ahead.any()):
                rates.append(np.linalg.eigvals(centre).real.max(axis=(-1, -2)))
                continue
            radius = _radius(nominal[label], cells) if len(labels) == len(nominal) else 1.0
            rates.append(
                transport.largest_growth(transport.Cells(back / radius, centre, ahead * radius))
            )
    return np.max(rates, axis=0)


def _radius(sector: transport.Sector, cells: int) -> float:
    """The factor per cell by which the least damped wave grows along the nominal chain.

    Dividing it out changes no eigenvalue, and leaves the skin effect little to be corrected.
    """
    energies = transport.finite_energies(sector, min(cells, 12))
    roots = abs(sector.roots(energies[energies.imag.argmax(), None])[0])
    return float(np.sqrt(np.clip(roots[sector.size - 1 : sector.size + 1], 1e-3, 1e3).prod()))
