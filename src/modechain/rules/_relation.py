"""A rule as a chain of comparisons, and how far numbers are from meeting it."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from modechain._errors import InputError
from modechain.formula import parse_sides, walk

EXACT = 1e-8

_RATE = re.compile(r"(g|nu)[0-9_]+_[01]|(delta|kappa|gamma)[0-9]+|bandwidth")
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
        return self.comparison == "=" and any(_is_named(side, _ANGLE) for side in sides)


def links(text: str, names: Iterable[str], *, imaginary: bool = False) -> list[Link]:
    """The comparisons of a rule."""
    sides, comparisons = parse_sides(text, names, imaginary=imaginary)
    if not comparisons:
        raise InputError(f"{text!r} compares nothing; write it as 'left = right' or 'left < right'")
    return list(map(Link, sides, comparisons, sides[1:]))


def names_in(chain: Iterable[Link]) -> list[str]:
    """The names that a rule uses, sorted."""
    return sorted({name for link in chain for name in link.names})


class Miss(NamedTuple):
    """Arrays with an entry a row. `error` is infinite where a side is undefined."""

    left: np.ndarray
    right: np.ndarray
    error: np.ndarray
    broken: np.ndarray
    absolute: bool


def miss(link: Link, columns: Mapping[str, np.ndarray], rows: int) -> Miss:
    """By how much, relative to the larger side, each row misses a comparison."""
    left, right = (_values(side, columns, rows) for side in (link.left, link.right))
    with np.errstate(all="ignore"):
        excess = right - left if ">" in link.comparison else left - right
        if link.is_angle:
            excess = excess - 2 * np.pi * np.round(excess / (2 * np.pi))
        excess = abs(excess) if link.comparison == "=" else np.maximum(excess, 0)
        scale, absolute = _scale(link, left, right, columns)
        error = np.where(excess == 0, 0.0, excess / scale)
    error[~(np.isfinite(left) & np.isfinite(right)) | np.isnan(error)] = np.inf
    broken = error >= EXACT
    if link.is_strict:
        broken |= (left == right) | (error > 0)
    return Miss(left, right, error, broken, absolute)


def _values(side: sp.Expr, columns: Mapping[str, np.ndarray], rows: int) -> np.ndarray:
    return np.broadcast_to(walk(side, lambda atom: columns[atom.name]), rows)


def _scale(
    link: Link, left: np.ndarray, right: np.ndarray, columns: Mapping[str, np.ndarray]
) -> tuple[Any, bool]:
    sides = [s for s in (link.left, link.right) if s.free_symbols or walk(s, float) != 0]
    if len(sides) == 2:
        # Terms that cancel to nothing leave their rounding behind, which is no error.
        terms = np.maximum(*(_largest_term(side, columns) for side in sides))
        return np.maximum(np.maximum(abs(left), abs(right)), 1e-6 * terms), False
    if sides and _is_sum(sides[0]):
        return _largest_term(sides[0], columns), False
    if link.comparison != "=":
        return np.maximum(abs(left), abs(right)), False  # the wrong sign is wrong in any unit
    if sides and _is_named(sides[0], _RATE) and "kappa1" in columns:
        return np.where(columns["kappa1"] > 0, columns["kappa1"], 1.0), False
    return 1.0, True


def _is_named(side: sp.Expr, pattern: re.Pattern[str]) -> bool:
    return side.is_Symbol and bool(pattern.fullmatch(side.name))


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
