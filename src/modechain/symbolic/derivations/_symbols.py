"""Symbols that read as code in text, as the paper in LaTeX, and are substituted by name."""

import re as regex
from typing import Any

import sympy as sp

from modechain._errors import InputError
from modechain.lattice import LOSSES, Name, parse_name

_OPERATOR = regex.compile(r"a(dag)?([0-9]+)_(prev|j|next|in|bath)")
_CELLS = {"prev": "j-1", "j": "j", "next": "j+1"}


class Named(sp.Symbol):
    """A symbol that ``subs`` replaces whenever the name matches, whatever the assumptions."""

    __slots__ = ()

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> sp.Basic | None:
        if old.is_Symbol and not old.is_Dummy and old.name == self.name:
            return new
        return super()._eval_subs(old, new)

    def _latex(self, printer: Any, **_: Any) -> str:
        if match := _OPERATOR.fullmatch(self.name):
            marks = "" if match[3] in _CELLS else rf"\mathrm{{{match[3]}}}"
            marks += r"\dagger" if match[1] else ""
            cell = _CELLS.get(match[3], "j")
            return rf"\hat{{a}}_{{{cell},{match[2]}}}" + (f"^{{{marks}}}" if marks else "")
        try:
            return parse_name(self.name).latex
        except InputError:
            return sp.latex(sp.Symbol(regex.sub("^lam", "lambda", self.name)))


class re(sp.re):
    """The real part, left alone until its argument is a number.

    SymPy's own multiplies the argument out at every substitution, which can take hours.
    """

    @classmethod
    def eval(cls, arg: sp.Expr) -> sp.Expr | None:
        if not arg.is_number:
            return None
        return sp.re(arg.evalf() if arg.has(sp.Float) else arg)


class Abs(sp.Abs):
    """The modulus, left alone until its argument is a number or is real; see `re`."""

    @classmethod
    def eval(cls, arg: sp.Expr) -> sp.Expr | None:
        return sp.Abs(arg) if arg.is_number or arg.is_extended_real else None


LAM, OMEGA = Named("lam"), Named("omega")
K, THETA = Named("k", real=True), Named("theta", real=True)


def parameter(name: Name, has_phase: bool = False) -> Named:
    """The symbol of a rate."""
    if name.kind in LOSSES:
        return Named(str(name), nonnegative=True)
    return Named(str(name), real=None if has_phase else True)


def operator(mode: int, sign: int, cell: str = "j") -> Named:
    """a (sign +1) or a-dagger (sign -1) of a mode in cell "prev", "j" or "next", or its input."""
    return Named(f"a{'dag' if sign < 0 else ''}{mode}_{cell}", commutative=False)
