"""Sparse polynomials, with a limit on the work, so that hopeless algebra ends at once."""

from collections.abc import Callable, Iterable
from typing import Any

import sympy as sp
from sympy.polys.rings import PolyElement, PolyRing

_MOST_PRODUCTS = 150_000
_HIGHEST_DEGREE = 64


class TooLarge(Exception):
    """The algebra would take too long. The limits are counts, so every machine agrees."""


def ring_of(symbols: Iterable[sp.Symbol], domain: Any = sp.QQ) -> PolyRing:
    return PolyRing(sorted(set(symbols), key=str), domain)


def times(first: PolyElement, *others: PolyElement) -> PolyElement:
    for other in others:
        if len(first) * len(other) > _MOST_PRODUCTS:
            raise TooLarge
        first = first * other
    return first


def power(base: PolyElement, exponent: int) -> PolyElement:
    if exponent > _HIGHEST_DEGREE:
        raise TooLarge
    return times(base.ring.one, *[base] * exponent)


def fraction(expression: sp.Expr, ring: PolyRing) -> tuple[PolyElement, PolyElement]:
    """The numerator and denominator of a rational expression. Anything else is a ValueError."""
    if expression.is_Float:
        expression = sp.Rational(repr(float(expression)))
    if expression.is_Rational:
        return ring(expression.p), ring(expression.q)
    if expression.is_Symbol or expression is sp.I:
        return ring(expression), ring.one
    if expression.is_Pow and expression.exp.is_Integer:
        above, below = fraction(expression.base, ring)[:: 1 if expression.exp > 0 else -1]
        if not below:
            raise ValueError("division by zero")
        return power(above, abs(int(expression.exp))), power(below, abs(int(expression.exp)))
    if not (expression.is_Add or expression.is_Mul):
        raise ValueError("not rational")
    (above, below), *rest = (fraction(term, ring) for term in expression.args)
    for top, bottom in rest:
        if expression.is_Mul:
            above, below = times(above, top), times(below, bottom)
        elif len(below) == len(bottom) == 1:
            common = ring({ring.monomial_lcm(below.LM, bottom.LM): 1})
            above = above * common.quo_term(below.LT) + top * common.quo_term(bottom.LT)
            below = common
        else:
            above, below = times(above, bottom) + times(top, below), times(below, bottom)
    return above, below


def coefficients(f: PolyElement, place: int) -> list[PolyElement]:
    """Those of the powers of one variable, lowest first."""
    terms: list[dict] = [{} for _ in range(max(f.degree(place), 0) + 1)]
    for monomial, value in f.items():
        terms[monomial[place]][(*monomial[:place], 0, *monomial[place + 1 :])] = value
    return [f.new(part) for part in terms]


def remainder(f: PolyElement, g: PolyElement, place: int) -> PolyElement:
    """What is left of f, times a power of g's leading coefficient, after division by g."""
    degree, lead = g.degree(place), coefficients(g, place)[-1]
    if f.degree(place) > _HIGHEST_DEGREE:
        raise TooLarge
    while f.degree(place) >= degree:
        top = coefficients(f, place)[-1] * f.ring.gens[place] ** (f.degree(place) - degree)
        f = times(f, lead) - times(g, top)
    return f


def determinant(rows: list[list[Any]], product: Callable[[Any, Any], Any]) -> Any:
    """By minors, and not multiplied out unless `product` does so."""
    if len(rows) == 1:
        return rows[0][0]
    terms = [
        (-1) ** n
        * product(entry, determinant([row[:n] + row[n + 1 :] for row in rows[1:]], product))
        for n, entry in enumerate(rows[0])
        if entry != 0
    ]
    return sum(terms, 0 * rows[0][0])


def parts(f: PolyElement) -> tuple[PolyElement, PolyElement]:
    """The real and imaginary part of a polynomial in real variables."""
    ring = f.ring.clone(domain=sp.QQ)
    return (
        ring.from_dict({monomial: value.x for monomial, value in f.items()}),
        ring.from_dict({monomial: value.y for monomial, value in f.items()}),
    )


def primitive(f: PolyElement) -> PolyElement:
    """f with whole coefficients that have no common divisor."""
    return f.quo_ground(f.content()) if f else f


def stripped(f: PolyElement) -> PolyElement:
    """The same, without a common monomial either."""
    lowest = tuple(map(min, zip(*f, strict=True)))
    return f.quo_term((lowest, f.content()))
