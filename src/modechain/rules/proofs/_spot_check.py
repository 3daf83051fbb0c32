"""Trying a rule on one lattice, in floating point. This can disprove it, and never prove it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from modechain import symbolic, transport
from modechain._errors import InputError
from modechain.rules._relation import SOLVED, Link, miss, names_in
from modechain.rules.proofs._given import Family, Point, parameters

# Well above the error of a double root, which is the square root of the rounding error.
_CLEAR = 1e-5


class Trial(NamedTuple):
    """The worst comparison of a rule at a point. An infinite error means that it is undefined."""

    point: Point
    error: float
    left: float
    right: float

    @property
    def holds(self) -> bool:
        return self.error < _CLEAR

    @property
    def refutes(self) -> bool:
        return _CLEAR <= self.error < np.inf


def trial(family: Family, chain: Sequence[Link], point: Point) -> Trial:
    """The rule at one point of the family."""
    try:
        row = _row(family, point, names_in(chain))
    except InputError:
        return Trial(point, np.inf, np.nan, np.nan)
    columns = {name: np.array([value], dtype=float) for name, value in row.items()}
    worst = max((miss(link, columns, 1, SOLVED) for link in chain), key=lambda m: m.error[0])
    return Trial(point, float(worst.error[0]), float(worst.left[0]), float(worst.right[0]))


def _row(family: Family, point: Point, used: list[str]) -> dict[str, float]:
    lattice = family.lattice(point)
    row = {name: value.real for name, value in family.numbers(point).items()}
    for name in parameters(family.layout):
        if not name.is_loss:
            value = lattice[str(name)]
            row[str(name)], row[f"sign_{name}"] = abs(value), np.sign(value.real)
    for number, flux in enumerate(symbolic.fluxes(lattice, family.layout), 1):
        row[f"flux{number}"] = flux
    if "s" in used or "s2" in used:
        row["s"] = float(transport.gain_rate(lattice, omega=0.0))
        row["s2"] = row["s"] ** 2
    if "bandwidth" in used:
        row["bandwidth"] = float(transport.bandwidth(lattice))
    return row
