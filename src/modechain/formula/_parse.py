"""A whitelist parser. It builds the formula as typed, so SymPy computes nothing while it reads."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import sympy as sp

from modechain._errors import InputError, unknown
from modechain.formula._evaluate import walk
from modechain.formula._tidy import tidy
from modechain.formula._tokens import COMPARISONS, WORD, Token, tokens
from modechain.formula._vocabulary import FUNCTIONS, symbol
from modechain.table import match_name

MAX_DEPTH = 40
MAX_EXPONENT = 100


def parse(text: str, names: Iterable[str]) -> sp.Expr:
    """Read a formula in the given names. The text is never run as code.

    Parameters
    ----------
    text
        Numbers, names, ``pi``, ``+ - * /``, ``^`` or ``**``, brackets, and functions such as
        ``max``, ``min``, ``abs``, ``sqrt``, ``exp``, ``log`` and ``sin``. Any name may be put
        in backticks. The limits are 2,000 characters, 40 levels and exponents up to 100.
    names
        The names that it may use, usually the columns of a table.

    Examples
    --------
    >>> parse("lambda^2 / gain (dB)", ["lambda", "gain (dB)"])
    lambda**2/gain (dB)
    """
    sides, comparisons = parse_sides(text, names)
    if comparisons:
        raise InputError(f"expected a formula without {comparisons[0]!r}; give one side only")
    return tidy(sides[0])


def parse_sides(
    text: str, names: Iterable[str], *, imaginary: bool = False
) -> tuple[list[sp.Expr], list[str]]:
    """The formulas of ``a < b = c``, unsimplified, and the comparisons between them.

    With `imaginary`, ``i`` and ``j`` are the imaginary unit.
    """
    names = [names] if isinstance(names, str) else [str(name) for name in names]
    words = [name for name in names if WORD.fullmatch(name)]
    squeezed = "".join(str(text).lower().split())
    phrases = [
        name
        for name in set(names).difference(words)
        if name.strip() and "".join(name.lower().split()) in squeezed
        if not _is_formula(name, words)
    ]
    return _Parser(tokens(text, phrases), names, imaginary).sides()


def _is_formula(name: str, words: list[str]) -> bool:
    # Beside columns a and b, a column "a-b" needs backticks, or 2*a-b would change its meaning.
    try:
        _Parser(tokens(name), words, imaginary=False).sides()
    except InputError:
        return False
    return True


class _Parser:
    def __init__(self, found: list[Token], names: Sequence[str], imaginary: bool) -> None:
        self.rest = found[::-1]
        self.names = names
        self.depth = 0
        self.constants = {"pi": sp.pi, "π": sp.pi}
        if imaginary:
            self.constants |= {"i": sp.I, "j": sp.I}

    def take(self, *signs: str) -> str | None:
        ahead = self.rest[-1]
        return self.rest.pop().text if ahead.kind == "sign" and ahead.text in signs else None

    def stuck(self, expected: str) -> InputError:
        kind, text, position = self.rest[-1]
        if kind == "end":
            return InputError(f"the formula ends where {expected} should follow")
        hint = "; decimals need a point" if text == "," else ""
        return InputError(f"expected {expected} at character {position + 1}, not {text!r}{hint}")

    def close(self, sign: str) -> None:
        if not self.take(sign):
            raise self.stuck(f"an operator such as *, or a closing {sign!r}")

    def sides(self) -> tuple[list[sp.Expr], list[str]]:
        sides, comparisons = [self.sum()], []
        while comparison := self.take(*COMPARISONS):
            comparisons.append(comparison)
            sides.append(self.sum())
        if self.rest[-1].kind != "end":
            raise self.stuck("an operator such as *")
        return sides, comparisons

    def sum(self) -> sp.Expr:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            terms.append(self.product() if sign == "+" else _negative(self.product()))
        return _checked(sp.Add(*terms, evaluate=False))

    def product(self) -> sp.Expr:
        factors = [self.power()]
        while sign := self.take("*", "/"):
            factor = self.power()
            factors.append(factor if sign == "*" else _checked(sp.Pow(factor, -1, evaluate=False)))
        return _checked(sp.Mul(*factors, evaluate=False))

    def power(self) -> sp.Expr:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise InputError(f"the formula is nested deeper than the limit of {MAX_DEPTH} levels")
        if sign := self.take("+", "-"):
            result = self.power() if sign == "+" else _negative(self.power())
        else:
            result = self.atom()
            if self.take("^"):
                exponent = self.power()
                if not exponent.free_symbols and abs(walk(exponent, float)) > MAX_EXPONENT:
                    raise InputError(f"an exponent is beyond the limit of {MAX_EXPONENT}")
                result = _checked(sp.Pow(result, exponent, evaluate=False))
        self.depth -= 1
        return result

    def atom(self) -> sp.Expr:
        if bracket := self.take("(", "|"):
            inner = self.sum()
            self.close(")" if bracket == "(" else "|")
            return inner if bracket == "(" else sp.Abs(inner, evaluate=False)
        if self.rest[-1].kind in ("sign", "end"):
            raise self.stuck("a number or a name")
        kind, text, position = self.rest.pop()
        if kind == "number":
            if not math.isfinite(float(text)):
                raise InputError(f"the number at character {position + 1} is beyond 1e308")
            number = sp.Integer(int(text)) if text.lstrip("-").isdigit() else sp.Float(float(text))
            ahead = self.rest[-1]
            if ahead.kind == "word" and self.constants.get(ahead.text) is sp.I:
                return sp.Mul(number, self.power(), evaluate=False)
            return number
        if kind == "word" and self.take("("):
            return self.call(text)
        if kind == "word" and text not in self.names and text.lower() in self.constants:
            return self.constants[text.lower()]
        return symbol(match_name(self.names, text, "name"))

    def call(self, name: str) -> sp.Expr:
        if name.lower() not in FUNCTIONS:
            if name in self.names:
                raise InputError(f"{name} is not a function; write {name}*(...) for a product")
            raise unknown("function", name, FUNCTIONS)
        function = FUNCTIONS[name.lower()]
        arguments = [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        self.close(")")
        if function in (sp.Max, sp.Min):
            if len(arguments) < 2:
                raise InputError(f"{name} compares within a row; give it two or more arguments")
        elif len(arguments) != (count := 2 if function is sp.atan2 else 1):
            raise InputError(f"{name} takes {count} argument(s), not {len(arguments)}")
        return _checked(function(*arguments, evaluate=False))


def _negative(expression: sp.Expr) -> sp.Expr:
    return -expression if expression.is_Number else sp.Mul(-1, expression, evaluate=False)


def _checked(expression: sp.Expr) -> sp.Expr:
    divides = expression.is_Pow and expression.exp.is_Number and expression.exp < 0
    if (
        divides
        and expression.base.is_Mul
        and any(x.is_Number and not x for x in expression.base.args)
    ):
        raise InputError("the formula divides by a product with 0; correct that factor")
    if not expression.free_symbols and not np.isfinite(walk(expression, float)):
        raise InputError(
            "a constant in the formula is undefined, as 1/0 and sqrt(-1) are, or is beyond 1e308"
        )
    return expression
