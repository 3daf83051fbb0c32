"""Constants turned into the simplest numbers that the data allow."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import sympy as sp

from modechain.regress.trees import Sample, Tree, constants, error, loss, refit, with_constants

_COST = 1.05
# A small whole number or a half this near is the law, even if a biased table prefers 1.9993 to 2.
_VERY_NEAR = 1e-3
_VERY_NEAR_COST = 2.0
_UNITS = (sp.S.One, sp.pi, sp.sqrt(2), sp.sqrt(3), 1 / sp.pi, sp.pi**2, 1 / sp.log(10))


def _fraction(largest: int, within: float, unit: sp.Expr, value: float) -> sp.Expr | None:
    ratio = value / float(unit)
    for denominator in range(1, largest + 1) if abs(ratio) < 21 else ():
        numerator = round(ratio * denominator)
        if abs(numerator) <= 20 and abs(numerator / denominator - ratio) <= within * abs(ratio):
            number = sp.Rational(numerator, denominator) * unit
            # 2.5*x reads better than 5*x/2.
            decimal = number.is_Rational and 80 % number.q == 0 and abs(number) != sp.S.Half
            return _decimal(15, float(number)) if decimal else number
    return None


def _decimal(digits: int, value: float) -> sp.Expr:
    rounded = float(f"{value:.{digits}g}")
    return sp.Integer(rounded) if rounded.is_integer() and abs(rounded) < 1e5 else sp.Float(rounded)


def _kinds(count: int) -> Iterator[tuple[Callable[[float], sp.Expr | None], float]]:
    """Ways to round one of `count` constants, simplest first, each with the cost that it may have.

    Fractions and multiples of pi must match closely, because one of so many is always near.
    """
    yield lambda value: sp.S.Zero, _COST
    yield partial(_fraction, 2, 0.1, sp.S.One), _COST
    yield partial(_fraction, 2, _VERY_NEAR, sp.S.One), _VERY_NEAR_COST
    if count <= 2:
        yield partial(_fraction, 4, 2e-3, sp.S.One), _COST
        yield partial(_fraction, 2, 1e-3, sp.pi), _COST
    for digits in range(1, 17):
        yield partial(_decimal, digits), _COST
        if digits == 3:
            yield from ((partial(_fraction, 16, 2e-6, unit), _COST) for unit in _UNITS)


def snap(tree: Tree, sample: Sample, exact: float) -> Tree:
    """The tree with SymPy numbers for its constants, at about 5 % more error at most.

    After each constant is fixed the others are refitted. Errors below `exact` count as equal.
    """

    def errors(tree: Tree) -> np.ndarray:
        residuals = sample.residuals(tree)
        return np.maximum([error(residuals), loss(residuals)], exact)

    numbers: dict[int, sp.Expr] = {}
    count = len(constants(tree))
    base = errors(tree)
    refused: set[tuple[int, sp.Expr, float]] = set()
    for kind, cost in _kinds(count):
        for place in (place for place in range(count) if place not in numbers):
            values = constants(tree)
            number = kind(values[place])
            if number is None or (place, number, cost) in refused:
                continue
            values[place] = float(number)
            free = [other != place and other not in numbers for other in range(count)]
            trial, _ = refit(with_constants(tree, values), sample, 5, free)
            if np.all(errors(trial) <= cost * base):
                tree, numbers[place] = trial, number
                if cost > _COST:
                    base = np.maximum(base, errors(tree))
            else:
                refused.add((place, number, cost))
    values = constants(tree)
    return with_constants(tree, [numbers.get(place, values[place]) for place in range(count)])
