"""A certified lattice, with its twins and its figures."""

import cmath
import html
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from modechain.discover.results._merits import FIGURES
from modechain.discover.space import Space
from modechain.lattice import Lattice, Layout, with_phases
from modechain.targets import EXACT, Certificate, Target


@dataclass(frozen=True, repr=False)
class Design:
    """A valid design of a layout.

    Attributes
    ----------
    layout, lattice, target
        What was solved, the values found, and what they meet.
    lattices
        The lattice of each twin, this layout included. Twins are the same device in another
        gauge, with its inner modes relabelled, or mirrored.
    loss, figures
        The certificate's loss; and ``bandwidth``, ``flat_bandwidth``, ``stability_margin``,
        ``added_noise``, ``largest_coupling`` and ``largest_rate``.

    Examples
    --------
    >>> from modechain import discover
    >>> design = discover.solve(Target.preset("amplifier"), "g11_1 g22_1 nu12_0 nu21_1")
    >>> design.exact, design.twins
    (True, (Layout('g11_1 g22_1 nu12_0 nu12_1'),))
    """

    layout: Layout
    lattices: dict[Layout, Lattice]
    target: Target
    loss: float
    figures: dict[str, float]

    @property
    def lattice(self) -> Lattice:
        """The values for `layout`."""
        return self.lattices[self.layout]

    @property
    def twins(self) -> tuple[Layout, ...]:
        """The other layouts that this design solves."""
        return tuple(layout for layout in self.lattices if layout != self.layout)

    @property
    def exact(self) -> bool:
        """Whether the loss is below 1e-14."""
        return self.loss < EXACT

    @property
    def modes(self) -> int:
        """How many modes of a cell take part."""
        return len({mode for name in self.layout.couplings for mode in (name.k, name.l)})

    @property
    def driven(self) -> int:
        """How many couplings need a drive: squeezing and complex beamsplitters."""
        return sum(self.layout.couplings.values())

    @cached_property
    def certificate(self) -> Certificate:
        """Each requirement, as measured on `lattice`."""
        return self.target.certify(self.lattice)

    def columns(self) -> dict[str, float]:
        """Real parameters as they are; complex ones as a magnitude and a phase."""
        columns: dict[str, float] = {}
        for name, value in self.lattice.by_name.items():
            if self.layout.couplings.get(name):
                columns |= {str(name): abs(value), f"{name}_phase": cmath.phase(value)}
            else:
                columns[str(name)] = value.real
        return columns

    def to_dict(self) -> dict[str, Any]:
        return {
            "layout": str(self.layout),
            "exact": self.exact,
            "loss": self.loss,
            "modes": self.modes,
            "figures": {k: v if abs(v) < 1e300 else None for k, v in self.figures.items()},
            "lattices": {str(layout): value.to_dict() for layout, value in self.lattices.items()},
        }

    @classmethod
    def from_dict(cls, content: dict[str, Any], target: Target) -> "Design":
        lattices = {Layout(name): Lattice(**value) for name, value in content["lattices"].items()}
        figures = {k: float("nan" if v is None else v) for k, v in content["figures"].items()}
        return cls(Layout(content["layout"]), lattices, target, content["loss"], figures)

    def summary(self) -> str:
        figures = (f"{name.replace('_', ' ')} {x:.3g}" for name, x in self.figures.items())
        return ", ".join(["exact" if self.exact else f"loss {self.loss:.1e}", *figures])

    def __repr__(self) -> str:
        return f"<Design {self.layout}: {self.summary()}>"

    def _repr_html_(self) -> str:
        twins = "".join(f"<br>twin: <code>{twin}</code>" for twin in self.twins)
        return (
            f"<p><b><code>{self.layout}</code></b>{twins}<br>{html.escape(self.summary())}</p>"
            + self.lattice._repr_html_()
        )


def describe(target: Target, layout: Layout, lattice: Lattice) -> Design:
    """The design of a valid lattice. Each twin is certified on its own."""
    space = Space(target)
    lattices = {layout: lattice}
    for twin, symmetry in space.twins(layout).items() if space.reduced(layout) == layout else ():
        if twin != layout:
            turned = [name for name, free in twin.couplings.items() if free]
            image = with_phases(symmetry.of_lattice(lattice), turned)
            if image.layout <= twin and target.certify(image).valid:
                lattices[twin] = image
    figures = {name: float(function(lattice, target)) for name, (function, _) in FIGURES.items()}
    return Design(layout, lattices, target, target.certify(lattice).loss, figures)
