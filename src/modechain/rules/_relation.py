"""A rule as a chain of comparisons, and how far numbers are from meeting it."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from modechain._errors import InputError
from modechain.formula import parse_sides, walk
from modechain.lattice import Name, parse_name
from modechain.rules._rounding import Blurred, blurred

EXACT = 1e-8

# Spreadsheets and MATLAB save 15 digits.
ROUNDING = 1e-14
# A solved design, or a double root, is good to the square root of that.
SOLVED = 2e-7

_ANGLE = re.compile(r"flux[0-9]+")


class Link(NamedTuple):
    """One comparison, with the sides as typed."""

    left: sp.Expr
    comparison: str
    right: sp.Expr

    @property
    def names(self) -> set[str]:
        return {atom.name for atom in self.left.free_symbols | self.right.free_symbols}

    @property
    def excess(self) -> sp.Expr:
        """What is 0 in an equality, and negative where an inequality holds strictly."""
        small, large = (
            (self.right, self.left) if ">" in self.comparison else (self.left, self.right)
        )
        return sp.Add(small, sp.Mul(-1, large, evaluate=False), evaluate=False)

    @property
    def is_strict(self) -> bool:
        return "=" not in self.comparison

    @property
    def is_angle(self) -> bool:
        """Whether this sets a flux equal to something, which is then meant modulo 2 pi."""
        sides = (self.left, self.right)
        return self.comparison == "=" and any(
            side.is_Symbol and _ANGLE.fullmatch(side.name) for side in sides
        )


def links(text: str, names: Iterable[str], *, imaginary: bool = False) -> list[Link]:
    """The comparisons of a rule."""
    sides, comparisons = parse_sides(text, names, imaginary=imaginary)
    if not comparisons:
        raise InputError(f"{text!r} compares nothing; write it as 'left = right' or 'left < right'")
    return list(map(Link, sides, comparisons, sides[1:]))


def names_in(chain: Iterable[Link]) -> list[str]:
    """The names that a rule uses, sorted."""
    return sorted({name for link in chain for name in link.names})


def parameter(column: str) -> Name | None:
    """The parameter of a lattice that a column is named after, if any."""
    try:
        return parse_name(column.strip().lower())
    except InputError:
        return None


class Miss(NamedTuple):
    """Arrays with an entry a row. `error` is infinite where a side is undefined."""

    left: np.ndarray
    right: np.ndarray
    error: np.ndarray
    broken: np.ndarray
    absolute: bool


def miss(
    link: Link, columns: Mapping[str, np.ndarray], rows: int, precision: float = ROUNDING
) -> Miss:
    """By how much, relative to the larger side, each row misses a comparison.

    A miss that the columns' relative `precision` can account for is no larger than that.
    """
    left, right = (
        np.broadcast_to(_blurred(side, columns, precision).value, rows)
        for side in (link.left, link.right)
    )
    # Against 0 nothing sets a scale, and log(s) <= 0 is to be as lenient as s <= 1.
    coarse = max(precision, EXACT / 2)
    precisions = {precision, precision if len(_nonzero_sides(link)) == 2 else coarse}
    with np.errstate(all="ignore"):
        excess = right - left if ">" in link.comparison else left - right
        if link.is_angle:
            excess = excess - 2 * np.pi * np.round(excess / (2 * np.pi))
        excess = abs(excess) if link.comparison == "=" else np.maximum(excess, 0)
        scale, absolute = _scale(link, left, right, columns)
        error = np.where(excess == 0, 0.0, excess / scale)
        for share in sorted(precisions):
            spread = _blurred(link.excess, columns, share).spread
            explained = ~(error < EXACT) & (excess <= spread) & np.isfinite(spread)
            error = np.where(explained, np.fmin(error, share * excess / spread), error)
    error[~(np.isfinite(left) & np.isfinite(right)) | np.isnan(error)] = np.inf
    broken = error >= (EXACT if link.comparison == "=" else max(EXACT, precision))
    if link.is_strict:
        broken |= (left == right) | (error > 0)
    return Miss(left, right, error, broken, absolute)


def _blurred(side: sp.Expr, columns: Mapping[str, np.ndarray], precision: float) -> Blurred:
    def leaf(atom: sp.Symbol) -> Blurred:
        # A value that should be 0 carries the rounding of the larger ones from which it came.
        usual: Any = np.pi if _ANGLE.fullmatch(atom.name) else float(atom.name in ("s", "s2"))
        if _is_rate(atom.name) and "kappa1" in columns:
            usual = abs(columns["kappa1"])
        value = columns[atom.name]
        return Blurred(value, precision * np.fmax(abs(value), usual))

    return blurred(side, leaf)


def _nonzero_sides(link: Link) -> list[sp.Expr]:
    return [side for side in (link.left, link.right) if side.free_symbols or walk(side, float) != 0]


def _scale(
    link: Link, left: np.ndarray, right: np.ndarray, columns: Mapping[str, np.ndarray]
) -> tuple[Any, bool]:
    sides = _nonzero_sides(link)
    if len(sides) == 2:
        # Terms that cancel to nothing leave their rounding behind, which is no error.
        terms = np.maximum(*(_largest_term(side, columns) for side in sides))
        return np.maximum(np.maximum(abs(left), abs(right)), 1e-6 * terms), False
    if sides and _is_sum(sides[0]):
        return _largest_term(sides[0], columns), False
    if link.comparison != "=":
        return np.maximum(abs(left), abs(right)), False  # the wrong sign is wrong in any unit
    if sides and sides[0].is_Symbol and _is_rate(sides[0].name) and "kappa1" in columns:
        return np.where(columns["kappa1"] > 0, columns["kappa1"], 1.0), False
    return 1.0, True


def _is_rate(column: str) -> bool:
    return column == "bandwidth" or parameter(column) is not None


def _carriers(side: sp.Expr) -> tuple[sp.Expr, ...]:
    """The arguments whose vanishing makes `side` vanish."""
    if side.is_Pow and side.exp.is_Number and side.exp > 0:
        return (side.base,)
    return side.args if side.is_Mul or side.func is sp.Abs else ()


def _is_sum(side: sp.Expr) -> bool:
    return side.is_Add or any(map(_is_sum, _carriers(side)))


def _largest_term(side: sp.Expr, columns: Mapping[str, np.ndarray]) -> Any:
    """The size that `side` would have if nothing in it cancelled."""
    inner = [_largest_term(arg, columns) for arg in (side.args if side.is_Add else _carriers(side))]
    if not inner:
        return abs(walk(side, lambda atom: columns[atom.name]))
    if side.is_Pow:
        return inner[0] ** float(side.exp)
    return (np.max if side.is_Add else np.prod)(np.broadcast_arrays(*inner), axis=0)
