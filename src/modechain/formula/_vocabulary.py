"""The symbols and functions that a formula may hold."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

NUMERICAL: dict[Any, Callable[..., Any]] = {
    sp.Add: lambda *terms: functools.reduce(np.add, terms),
    sp.Mul: lambda *factors: functools.reduce(np.multiply, factors),
    sp.Pow: np.power,
    sp.Max: lambda *values: functools.reduce(np.maximum, values),
    sp.Min: lambda *values: functools.reduce(np.minimum, values),
    sp.Abs: np.abs,
    sp.sign: np.sign,
    sp.exp: np.exp,
    sp.log: np.log,
    sp.sin: np.sin,
    sp.cos: np.cos,
    sp.tan: np.tan,
    sp.cot: lambda x: 1 / np.tan(x),
    sp.asin: np.arcsin,
    sp.acos: np.arccos,
    sp.atan: np.arctan,
    sp.atan2: np.arctan2,
    sp.sinh: np.sinh,
    sp.cosh: np.cosh,
    sp.tanh: np.tanh,
    sp.asinh: np.arcsinh,
    sp.acosh: np.arccosh,
    sp.atanh: np.arctanh,
    sp.re: np.real,
    sp.im: np.imag,
    sp.conjugate: np.conjugate,
}

FUNCTIONS: dict[str, Any] = {
    **{head.__name__.lower(): head for head in NUMERICAL if head not in (sp.Add, sp.Mul, sp.Pow)},
    "arcsin": sp.asin,
    "arccos": sp.acos,
    "arctan": sp.atan,
    "conj": sp.conjugate,
    "ln": sp.log,
    "sqrt": sp.sqrt,
    "log10": lambda x, evaluate: sp.Mul(
        sp.log(x, evaluate=evaluate), 1 / sp.log(10), evaluate=evaluate
    ),
}


def symbol(name: str) -> sp.Symbol:
    """The real symbol that stands for a column, whatever its name.

    Examples
    --------
    >>> symbol("gain (dB)").is_real
    True
    """
    return sp.Symbol(str(name), real=True)
