"""A formula's value, and how far the rounding of its inputs and its steps can have moved it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from modechain.formula import NUMERICAL, walk

_STEP = np.finfo(float).eps
_DOMAINS = {sp.asin: (-1, 1), sp.acos: (-1, 1), sp.acosh: (1, np.inf)}
# For each function with poles, one that is 0 there.
_POLES: dict[Any, Callable[[Any], Any]] = {
    sp.log: np.positive,
    sp.tan: np.cos,
    sp.cot: np.sin,
    sp.atanh: lambda x: 1 - abs(x),
}


class Blurred(NamedTuple):
    """A value, which could as well be any other within `spread` of it."""

    value: Any
    spread: Any


def blurred(expression: sp.Expr, leaf: Callable[[sp.Symbol], Blurred]) -> Blurred:
    """The value of a formula. It is NaN where an argument cannot be told from a pole.

    An argument that only rounding puts outside a function's domain counts as on its edge.
    """
    if expression.is_Symbol:
        return leaf(expression)
    if not expression.args:
        value = walk(expression, float)
        return Blurred(value, 0.0 if expression.is_Rational else _STEP * abs(value))
    function = NUMERICAL[expression.func]
    parts = [blurred(arg, leaf) for arg in expression.args]
    values = [part.value for part in parts]
    domain, pole = _DOMAINS.get(expression.func), _POLES.get(expression.func)
    if expression.is_Pow and not expression.exp.free_symbols:
        domain = (0, np.inf) if np.isreal(values[1]) and values[1].real % 1 else None
        pole = np.positive if values[1].real < 0 else None
    with np.errstate(all="ignore"):
        if domain and np.isrealobj(values[0]):
            inside = np.clip(values[0], *domain)
            values[0] = np.where(abs(inside - values[0]) <= parts[0].spread, inside, values[0])
        if pole:
            values[0] = np.where(abs(pole(values[0])) <= 4 * parts[0].spread, np.nan, values[0])
        try:
            value = function(*values)
        except TypeError:  # atan2 of a complex number
            return Blurred(np.float64(np.nan), 0.0)
        spread = _STEP * abs(value)
        for at, part in enumerate(parts):
            shifts = (1, -1, 1j, -1j) if np.iscomplexobj(part.value) else (1, -1)
            moved = [
                function(*values[:at], values[at] + shift * part.spread, *values[at + 1 :])
                for shift in shifts
            ]
            spread = spread + np.fmax.reduce([abs(other - value) for other in moved], initial=0)
    return Blurred(value, spread)
