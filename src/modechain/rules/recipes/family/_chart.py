"""Real coordinates for a layout's lattices, free of the gauge, and Newton's method in them."""

import cmath
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from modechain._errors import InputError
from modechain.formula import symbol
from modechain.lattice import Lattice, Layout, Name, charges, independent, parse_name
from modechain.rules.recipes.family._verdict import misses
from modechain.targets import Target

Point = dict[str, float]
"""A value for s and for each coordinate, in the reference rate."""

SMALL = 0.1  # Steps are relative, down to this size.


def parameter(word: str) -> Name | None:
    """The parameter that a word spells, if any."""
    try:
        return name if str(name := parse_name(word)) == word else None
    except InputError:
        return None


def is_rate(word: str) -> bool:
    """Whether a recipe's name has the unit of a rate: a parameter, or a part of one."""
    return parameter(word.removesuffix("_re").removesuffix("_im")) is not None


def decimal(value: complex) -> sp.Expr:
    """A number as the fraction that its digits spell."""
    real, imaginary = (sp.Rational(repr(float(x))) for x in (value.real, value.imag))
    return real + sp.I * imaginary


class Chart:
    """Each parameter as a constant, a real coordinate, or two: `name_re` and `name_im`."""

    def __init__(self, target: Target, layout: Layout) -> None:
        self.target, self.layout = target, layout
        hardware = target.hardware
        self.rate = hardware.rate
        modes = {1, *(mode for name in layout.couplings for mode in (name.k, name.l))}
        losses = [x for x in hardware.names if x.is_loss and x.k in modes]
        losses = [x for x in losses if x.kind == "kappa" or hardware.value(x) != 0]
        self.parameters = [*losses, *layout.couplings]
        aligned = any(need.quadrature is not None for need in target.require)
        turning = [] if aligned else list(charges(layout))
        self._held = [x for x in turning if hardware.value(x) or len(hardware.group(x)) > 1]
        order = sorted(
            turning,
            key=lambda x: (x not in self._held, layout.couplings[x], x not in hardware.bounds),
        )
        self._basis = independent(layout, order)
        self.parts: dict[Name, dict[str, complex]] = {}
        self.constants: dict[Name, complex] = {}
        for name in self.parameters:
            group = hardware.group(name)
            if (value := hardware.value(name)) is not None or not set(group) <= {*self.parameters}:
                self.constants[name] = value or 0.0
            elif all(map(layout.couplings.get, group)) and (group[1:] or name not in self._basis):
                self.parts[name] = {f"{group[0]}_re": 1, f"{group[0]}_im": 1j}
            else:
                self.parts[name] = {str(group[0]): 1}
        self.names = list(dict.fromkeys(word for parts in self.parts.values() for word in parts))
        self._floors = {str(name) for name in self.parts if name.is_rate}

    def gauged(self, lattice: Lattice) -> Lattice:
        """The same device in the chart's gauge, with positive couplings where that is free."""
        charge = charges(self.layout)
        rows = np.reshape([charge[x] for x in self._basis], (-1, self.layout.modes + 1))
        real = [name for name in charge if not self.layout.couplings[name]]
        for kept in [self._held] * self.target.gauge_free + [[*self._held, *real]]:
            angles = [0 if x in kept else -cmath.phase(lattice[str(x)]) for x in self._basis]
            turn = np.linalg.lstsq(rows, angles)[0]
            values = {x: lattice[str(x)] * np.exp(1j * np.dot(charge[x], turn)) for x in charge}
            if all(abs(values[x].imag) <= 1e-9 * abs(values[x]) for x in real):
                break
        return lattice.replace(**{str(name): complex(x) for name, x in values.items()})

    def point(self, lattice: Lattice, s: float) -> Point:
        """The coordinates of a lattice that is in the chart's gauge."""
        return {"s": s} | {
            word: (lattice[str(name)] / factor).real / self.rate
            for name, parts in self.parts.items()
            for word, factor in parts.items()
        }

    def lattice(self, point: Mapping[str, float]) -> Lattice | None:
        """The lattice at a point, in the target's unit; None if there is none."""
        values = {str(name): value for name, value in self.constants.items()}
        for name, parts in self.parts.items():
            values[str(name)] = self.rate * sum(x * point[word] for word, x in parts.items())
        try:
            return Lattice(values, unit=self.target.unit)
        except InputError:
            return None

    def symbolic(self, held: Mapping[str, float]) -> dict[Name, sp.Expr]:
        """Each parameter, in the reference rate, by the coordinates that are not `held`."""
        known = {word: decimal(held[word]) if word in held else symbol(word) for word in self.names}
        values = {name: decimal(x) / decimal(self.rate) for name, x in self.constants.items()}
        for name, parts in self.parts.items():
            values[name] = sp.Add(*(decimal(x) * known[word] for word, x in parts.items()))
        return {name: values[name] for name in self.parameters}

    def misses(self, point: Point) -> np.ndarray | None:
        lattice = self.lattice(point) if point["s"] > 0 else None
        return None if lattice is None else misses(self.target, lattice, point["s"])

    def jacobian(self, point: Point, moved: list[str], here: Any = None) -> np.ndarray:
        """The derivatives of the misses, each by a relative change of one coordinate."""
        here = self.misses(point) if here is None else here
        columns: Any = [self.misses(shifted(point, [word], [1e-7])) for word in moved]
        return (np.reshape(columns, (len(moved), len(here))) - here).T / 1e-7

    def solve(
        self, point: Point, moved: list[str], steps: int = 12, enough: float = 1e-25
    ) -> tuple[Point, float]:
        """A nearby point of least loss, in which only the `moved` differ; and that loss."""
        point = self._floored(point)
        if (here := self.misses(point)) is None:
            return point, np.inf
        for _ in range(steps if moved else 0):
            if here @ here / 2 < enough:
                break
            slopes, first = self.jacobian(point, moved, here), here @ here
            blocked = [x in self._floors and point[x] == 0 for x in moved] & (here @ slopes > 0)
            slopes[:, blocked] = 0
            left, sizes, right = np.linalg.svd(slopes, full_matrices=False)
            sizes[sizes < 1e-6 * sizes[0]] = 0
            dampings = [1e-20, 1e-7, 1e-5, 1e-3, 1e-1, 10]
            # The slopes cost most, so they serve for as long as the steps do well.
            while dampings and here @ here / 2 >= enough:
                step = -right.T @ (sizes / (sizes**2 + dampings[0]) * (here @ left))
                trial = self._floored(shifted(point, moved, step / max(1, 2 * abs(step).max())))
                if (there := self.misses(trial)) is not None and there @ there < here @ here:
                    dampings *= bool(there @ there < here @ here / 30)
                    point, here = trial, there
                else:
                    dampings = dampings[1:] * bool(here @ here == first)
            if here @ here > (0.995 if first > 1e-20 else 0.01) * first:
                break
        return point, float(here @ here / 2)

    def is_moderate(self, point: Point) -> bool:
        """Whether no rate is beyond those that a search would try."""
        most = max(max(map(abs, self.target.hardware.range(name))) for name in self.parameters)
        return all(abs(point[word]) * self.rate <= 1.001 * most for word in self.names)

    def _floored(self, point: Point) -> Point:
        return {word: max(x, 0.0) if word in self._floors else x for word, x in point.items()}


def shifted(point: Point, moved: list[str], step: Any) -> Point:
    """A point after relative changes of some coordinates."""
    return point | {
        word: float(point[word] + x * np.hypot(point[word], SMALL))
        for word, x in zip(moved, step, strict=True)
    }
