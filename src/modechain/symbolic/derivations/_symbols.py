"""Symbols that read as code in text, as the paper in LaTeX, and are substituted by name."""

import re as regex
from typing import Any

import sympy as sp

from modechain._errors import InputError
from modechain.lattice import Name, parse_name

_OPERATOR = regex.compile(r"a(dag)?([0-9]+)_(j|in|bath|gain|(prev|next)([0-9]?))")


class Named(sp.Symbol):
    """A symbol that ``subs`` replaces whenever the name matches, whatever the assumptions."""

    __slots__ = ()

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> sp.Basic | None:
        if old.is_Symbol and not old.is_Dummy and old.name == self.name:
            return new
        return super()._eval_subs(old, new)

    def _latex(self, printer: Any, **_: Any) -> str:
        if match := _OPERATOR.fullmatch(self.name):
            marks = "" if match[4] or match[3] == "j" else rf"\mathrm{{{match[3]}}}"
            marks += r"\dagger" if match[1] else ""
            cell = f"j{'+' if match[4] == 'next' else '-'}{match[5] or 1}" if match[4] else "j"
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
    if name.is_rate:
        return Named(str(name), nonnegative=True)
    return Named(str(name), real=None if has_phase else True)


def cell_label(distance: int) -> str:
    """The name of the cell that lies so far from cell j: "prev2", "prev", "j", "next" and so on."""
    side = "next" if distance > 0 else "prev" if distance else "j"
    return side + str(abs(distance)) * (abs(distance) > 1)


def operator(mode: int, sign: int, cell: str = "j") -> Named:
    """a (sign +1) or a-dagger (sign -1) of a mode in a `cell_label`, or of its input."""
    return Named(f"a{'dag' if sign < 0 else ''}{mode}_{cell}", commutative=False)
