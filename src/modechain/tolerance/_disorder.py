"""Which errors there are, and the parameters of chains that suffer them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from modechain.lattice import Lattice, Name
from modechain.symbolic import Errors, profile

KINDS = ("coupling", "phase", "detuning")


class Source(NamedTuple):
    """One Gaussian error of one parameter, with standard deviation `size`."""

    name: Name
    kind: str
    common: bool
    size: float


@dataclass(frozen=True)
class Disorder:
    """A nominal chain, and the standard deviations of its errors by keyword of `simulate`."""

    lattice: Lattice
    cells: int
    sizes: Mapping[str, float]
    seed: int

    @cached_property
    def sources(self) -> list[Source]:
        """Every error, also those of size 0, so that a size does not change the others' draws."""
        couplings = [name for name in self.lattice.layout.couplings if name.kind in ("g", "nu")]
        detunings = [Name("delta", mode, mode) for mode in range(1, self.lattice.modes + 1)]
        return [
            Source(name, kind, common, self.sizes["common_" * common + kind])
            for common in (False, True)
            for kind in KINDS
            for name in (detunings if kind == "detuning" else couplings)
        ]

    def draw(self, samples: Iterable[int]) -> Errors:
        """The samples with these numbers. Each has a generator of its own."""
        shape = (self.cells, len(self.sources))
        deviates = np.array(
            [np.random.default_rng([self.seed, n]).standard_normal(shape) for n in samples]
        )
        return self.values(zip(self.sources, np.moveaxis(deviates, -1, 0), strict=True))

    def values(self, errors: Iterable[tuple[Source, np.ndarray]]) -> Errors:
        """The errors for deviates (chains, cells); a common one takes the first cell's."""
        values: dict[Name, np.ndarray] = {}
        for source, deviates in errors:
            error = source.size * (deviates[:, :1] if source.common else deviates)
            value = values.get(source.name, np.full(deviates.shape, float(source.name.is_coupling)))
            if source.kind == "detuning":
                values[source.name] = value + error
            else:
                factor = np.exp(1j * error) if source.kind == "phase" else 1 + error
                values[source.name] = value * factor
        return values


def unit_cells(lattice: Lattice, errors: Errors, chain: int, cells: int) -> list[Lattice]:
    """One of the chains, as a lattice for each cell."""
    own = {name: error[chain] for name, error in errors.items()}
    names = dict.fromkeys([*own, *(name.bulk for name in lattice.ends)])
    profiles = {str(name): profile(lattice, name, cells, own) for name in names}
    return [lattice.bulk.replace(**{k: v[j] for k, v in profiles.items()}) for j in range(cells)]
