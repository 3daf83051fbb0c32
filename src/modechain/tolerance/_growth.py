"""The growth rates of many chains of unequal cells at once."""

import numpy as np

from modechain import transport
from modechain.lattice import Lattice
from modechain.symbolic import Errors


def growth_rate(lattice: Lattice, errors: Errors, cells: int) -> np.ndarray:
    """`transport.growth_rate` for each chain."""
    rates = []
    for port in transport.first_modes(lattice):
        chain = transport.chain_of(lattice, cells, port, errors)
        nominal, labels = transport.connected(lattice, port).sectors, np.unique(chain.sector)
        for label in labels:
            rows = np.flatnonzero(chain.sector == label)
            table = chain.cells.table[:, :, 0][..., rows[:, None], rows]
            if not (table[0].any() and table[2].any()):
                rates.append(np.linalg.eigvals(table[1]).real.max(axis=(-1, -2)))
                continue
            radius = _radius(nominal[label], cells) if len(labels) == len(nominal) else 1.0
            rates.append(transport.largest_growth(transport.Cells.listed(table).rescaled(radius)))
    return np.max(rates, axis=0)


def _radius(sector: transport.Sector, cells: int) -> float:
    """The factor per cell by which the least damped wave grows along the nominal chain.

    Dividing it out changes no eigenvalue, and leaves the skin effect little to be corrected.
    """
    energies = transport.finite_energies(
        sector, sector.end_blocks + min(cells, 7 if sector.paired else 12)
    )
    roots = abs(sector.roots(energies[energies.imag.argmax(), None])[0])
    return float(np.sqrt(np.clip(roots[sector.size - 1 : sector.size + 1], 1e-3, 1e3).prod()))
