"""Whether a chain settles or runs away."""

import functools
from dataclasses import dataclass

import numpy as np

from modechain._errors import InputError, counted
from modechain.lattice import Lattice, checked
from modechain.transport.cell import Sector, all_sectors, cell_count
from modechain.transport.finite import confirmed, eigenvalues, highest_near, rough_eigenvalues
from modechain.transport.long import band_top, edge_states, flat_bands, is_collapsed

MARGIN = 1e-11
"""A growth rate within this fraction of the largest rate cannot be told from zero."""


@dataclass(frozen=True)
class Stability:
    """A growth rate and what it means.

    Attributes
    ----------
    growth_rate
        The largest real part of an eigenvalue of the dynamical matrix.
    verdict
        ``"stable"``, ``"marginal"`` (the rate is zero within rounding) or ``"unstable"``.
    cells
        The length of the chain; None for the long-chain limit.
    complete
        False if the chain is too long to find all its eigenvalues, so that only those at the top
        of the long chain's spectrum were computed.
    passive
        Whether the lattice has neither squeezing nor gain, so that nothing in it can grow.

    Examples
    --------
    >>> print(stability(Lattice({"g11_1": 1, "kappa1": 0}), 5))
    marginal at 5 cells (growth rate 0)
    """

    growth_rate: float
    verdict: str
    cells: int | None
    complete: bool = True
    passive: bool = False

    @property
    def stable(self) -> bool:
        """Whether every excitation decays, or the lattice is passive.

        The least error can make an active marginal chain unstable, but no passive one.
        """
        return self.passive or self.verdict == "stable"

    def __bool__(self) -> bool:
        return self.stable

    def __str__(self) -> str:
        where = "in the long chain" if self.cells is None else f"at {counted(self.cells, 'cell')}"
        rate = 0 if self.verdict == "marginal" else self.growth_rate
        how = "" if self.complete else ", from the top of the long chain's spectrum"
        return f"{self.verdict} {where} (growth rate {rate:.6g}{how})"

    def _repr_html_(self) -> str:
        return f"<p>{self}</p>"


def growth_rate(lattice: Lattice, cells: int | None = None) -> float:
    """The largest real part of an eigenvalue of the open chain's dynamical matrix.

    All modes count, connected to a port or not. With ``cells=None`` this is the limit of a long
    chain, edge states included.

    Examples
    --------
    >>> kitaev = Lattice({"g11_1": "-1j", "nu11_1": "0.5j"})
    >>> round(growth_rate(kitaev), 9), round(growth_rate(kitaev, 300), 9)
    (-0.5, -0.5)
    """
    return stability(lattice, cells).growth_rate


def stability(lattice: Lattice, cells: int | None = None) -> Stability:
    """The growth rate of `cells` cells, or of the long chain, with its verdict.

    Examples
    --------
    >>> print(stability(Lattice({"g11_1": 1, "g22_1": -1, "nu12_0": 0.75})))
    unstable in the long chain (growth rate 0.25)
    """
    return _stability(checked(lattice), None if cells is None else cell_count(cells))


def is_passive(lattice: Lattice) -> bool:
    """Whether there is neither squeezing nor gain, so that nothing can grow or be amplified."""
    return not any(name.is_active for name in lattice.layout.couplings)


def within_reach(sector: Sector, cells: int) -> bool:
    """Whether all eigenvalues of the chain can be found within some seconds."""
    return (sector.size == 1 and not sector.ends) or cells <= longest_listed(sector)


@functools.lru_cache(maxsize=16)
def longest_listed(sector: Sector) -> int:
    """The most blocks whose eigenvalues are found in time, and are not swamped by rounding."""
    most = 2900 / max(sector.size, 2) ** 1.5
    if sector.paired:
        # A reflection of the size of rounding comes back multiplied by this ratio in each block.
        moduli = abs(sector.roots(rough_eigenvalues(sector, sector.end_blocks + 4)))
        ratio = moduli[:, : sector.size].max(axis=1) / moduli[:, sector.size :].min(axis=1)
        most = min(most, np.log(1e9) / np.log(max(np.median(ratio), 1.01)))
    return max(7 + sector.end_blocks, int(most))


def finite_energies(sector: Sector, cells: int) -> np.ndarray:
    """All energies of a chain of `cells` blocks."""
    if sector.size == 1 and not sector.ends:
        hop = 2 * np.sqrt(sector.back[0, 0] * sector.ahead[0, 0])
        waves = np.cos(np.pi * np.arange(1, cells + 1) / (cells + 1))
        return 1j * (sector.centre[0, 0] + hop * waves)
    if not (sector.ends or (sector.back.any() and sector.ahead.any())):
        return np.repeat(flat_bands(sector), cells)
    if not within_reach(sector, cells):
        raise InputError(
            f"{cells * sector.reach:,} cells are too many to list every eigenvalue"
            f"{', which rounding would swamp' * sector.paired}; use at most "
            f"{longest_listed(sector) * sector.reach:,}, or cells=None for the long-chain limit"
        )
    if sector.paired:  # Its energies are double, and no rescaling undoes both skin effects.
        return rough_eigenvalues(sector, cells)
    return eigenvalues(sector, cells, flat_bands(sector))


@functools.lru_cache(maxsize=256)
def _stability(lattice: Lattice, cells: int | None) -> Stability:
    sectors = all_sectors(lattice, cells)
    rates = [_long(x) if cells is None else _finite(x, x.blocks_in(cells)) for x in sectors]
    if passive := is_passive(lattice):
        rates = [min(rate, 0.0) for rate in rates]
    relative = max(rate / part.scale for rate, part in zip(rates, sectors, strict=True))
    verdict = "stable" if relative < -MARGIN else "unstable" if relative > MARGIN else "marginal"
    complete = cells is None or all(
        within_reach(s, s.blocks_in(cells)) or is_collapsed(s) for s in sectors
    )
    return Stability(float(max(rates)) + 0.0, verdict, cells, complete, passive)


@functools.lru_cache(maxsize=16)
def _tops(sector: Sector) -> tuple[complex, np.ndarray]:
    """The top of the long chain's curved bands, and the isolated energies that may lie higher."""
    if sector.size == 1:
        hop = 2 * np.sqrt(sector.back[0, 0] * sector.ahead[0, 0])
        top = 1j * (sector.centre[0, 0] + hop)
    else:
        top = band_top(sector)
    floor = top.imag - 0.01 * sector.scale
    return top, np.append(flat_bands(sector), edge_states(sector, top, floor))


def _long(sector: Sector) -> float:
    top, isolated = _tops(sector)
    return isolated.imag.max(initial=top.imag)


def _finite(sector: Sector, cells: int) -> float:
    if (sector.size > 1 or sector.ends) and cells * sector.size <= 64:
        energies = rough_eigenvalues(sector, cells)
        if confirmed(sector.chain(cells), energies):
            return energies.imag.max()
    if cells > 2 * sector.size + sector.end_blocks and is_collapsed(sector):
        return _long(sector)
    if within_reach(sector, cells):
        return finite_energies(sector, cells).imag.max()
    top, isolated = _tops(sector)
    if sector.paired:  # From the limit and two lengths that rounding spares, in powers of 1 / N.
        known = np.array(
            [longest_listed(sector), (longest_listed(sector) + sector.end_blocks + 1) // 2]
        )
        rates = [_long(sector), *(_finite(sector, int(n)) for n in known)]
        return float(np.polyval(np.polyfit([0, *(1 / (known + 1))], rates, 2), 1 / (cells + 1)))
    # The highest energy lies near the top of the limit, or near that of a shorter chain.
    shorter = finite_energies(sector, sector.end_blocks + max(7, int(400 / sector.size**1.5)))
    starts = np.array([top, shorter[shorter.imag.argmax()]])
    highest = max(highest_near(sector, cells, start) for start in starts[np.isfinite(starts)])
    return isolated.imag.max(initial=highest if np.isfinite(highest) else top.imag)
