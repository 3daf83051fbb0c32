"""Relabelling the modes of a cell, and mirroring the chain."""

from typing import NamedTuple

from modechain.lattice import Lattice, Layout, Name, layout_of


class Symmetry(NamedTuple):
    """Mode k becomes mode order[k - 1]; the mirror also transposes the couplings."""

    order: tuple[int, ...]
    mirror: bool

    def image(self, name: Name) -> tuple[Name, bool]:
        """The name that takes this one's value, and whether the value is conjugated."""
        k, l = self.order[name.k - 1], self.order[name.l - 1]
        conjugate = self.mirror and (name.kind == "nu" or not name.reach)
        end = -name.end if self.mirror else name.end
        if name.reach:
            return Name(name.kind, *((l, k) if self.mirror else (k, l)), name.reach, end), conjugate
        return Name(name.kind, min(k, l), max(k, l), 0, end), conjugate != (name.is_hop and k > l)

    def of_layout(self, layout: Layout) -> Layout:
        return layout_of({self.image(name)[0]: free for name, free in layout.couplings.items()})

    def of_lattice(self, lattice: Lattice) -> Lattice:
        values = {}
        for name, value in lattice.by_name.items():
            image, conjugate = self.image(name)
            values[str(image)] = value.conjugate() if conjugate else value
        return Lattice(values, lattice.modes, lattice.unit)
