"""SymPy's automatic simplification, applied only where it is sure to be quick.

Merely building ``Abs(x)`` may multiply out x, and ``(9**(n*x))**(1/x)`` becomes ``9**n``. So a
formula is first measured, and a large one keeps the form in which it was typed.
"""

import math

import numpy as np
import sympy as sp

from modechain.formula._evaluate import walk
from modechain.formula._vocabulary import NUMERICAL

_MAX_DIGITS = 400
_MAX_TERMS = 40
_MAX_NESTING = 4


def tidy(expression: sp.Expr) -> sp.Expr:
    """The same formula in SymPy's standard form, or as it is if that could take long."""
    # SymPy would give re(sqrt(x)) a value where x < 0, and here it has none.
    if not is_tame(expression) or expression.has(sp.re, sp.im):
        return expression
    try:
        result = _rebuilt(expression)
    except (ValueError, TypeError, RecursionError):  # such as Max of something never real
        return expression
    foreign = any(
        part.args and part.func not in NUMERICAL for part in sp.preorder_traversal(result)
    )
    unreal = result.has(sp.zoo, sp.nan, sp.oo, -sp.oo) or result.has(sp.I) > expression.has(sp.I)
    return expression if foreign or unreal or _has_undefined_constant(result) else result


def _has_undefined_constant(expression: sp.Expr) -> bool:
    """Whether symbols have cancelled to leave something like (-1)**0.3, which `parse` refuses."""
    if expression.free_symbols:
        return any(map(_has_undefined_constant, expression.args))
    return not np.isfinite(walk(expression, float))


def is_tame(expression: sp.Expr) -> bool:
    """Whether SymPy can rebuild this formula at once."""
    return _digits(expression) <= _MAX_DIGITS and _terms(expression, 0) < math.inf


def _rebuilt(expression: sp.Expr) -> sp.Expr:
    return expression.func(*map(_rebuilt, expression.args)) if expression.args else expression


def _digits(expression: sp.Expr) -> float:
    """A bound on the digits of any number that could come out, were the symbols to cancel."""
    if expression.is_Rational:
        return math.log10(max(abs(expression.p), expression.q))
    if expression.is_Float:
        return math.log10(max(abs(float(expression)), 1))
    parts = [_digits(arg) for arg in expression.args]
    if expression.is_Pow:
        return max(parts[0], 0.3) * 10 ** min(parts[1], 9)
    if expression.func in (sp.exp, sp.sinh, sp.cosh):
        return 10 ** min(parts[0], 9)
    return sum(parts) + (0 if expression.is_Mul else 0.3)


def _terms(expression: sp.Expr, nesting: int) -> float:
    """About how many terms multiplying out gives; infinite if SymPy might try it on too many."""
    if not expression.args:
        return 1
    if expression.is_Add or expression.is_Mul:
        parts = [_terms(arg, nesting) for arg in expression.args]
        total = sum(parts) if expression.is_Add else math.prod(parts)
        return math.inf if math.inf in parts else min(total, 1e9)
    if expression.is_Pow and expression.exp.is_Integer:
        base, power = _terms(expression.base, nesting), abs(int(expression.exp))
        return base if base == math.inf else min(power * base ** min(power, 9), 1e9)
    if nesting >= _MAX_NESTING:
        return math.inf
    inside = sum(_terms(arg, nesting + 1) for arg in expression.args)
    return inside + 1 if inside <= _MAX_TERMS else math.inf
