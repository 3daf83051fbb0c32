"""Exact signs of algebraic expressions, on a region around one sample point.

A derivation branches on signs. Each sign is reduced to those of irreducible polynomials. One that
the known facts do not settle is read at the sample point and recorded as a condition, so the
derivation holds wherever the recorded conditions do, and not just at that point.
"""

import functools
from collections.abc import Iterator, Mapping

import sympy as sp

from modechain.formula import walk

Facts = dict[sp.Expr, int]
"""The signs of polynomials: 1, -1, or NONZERO for either."""

NONZERO = 2


class OutOfReach(Exception):
    """The derivation cannot go on; the message says why."""

    conditions: Facts | None = None
    """The region in which it would stop in the same way, if that is known."""


class Undecided(Exception):
    """The sign of ``args[0]`` is open, and may not be made a condition."""


@functools.lru_cache(maxsize=1024)
def factors(polynomial: sp.Expr) -> tuple[int, tuple[tuple[sp.Expr, int], ...]]:
    """The sign of a real polynomial's constant, and its irreducible factors with their powers."""
    constant, found = sp.factor_list(polynomial) if polynomial.free_symbols else (polynomial, [])
    constant *= sp.Mul(*(base**power for base, power in found if not base.free_symbols))
    sign = sp.sign(constant)
    if sign not in (-1, 0, 1):
        raise OutOfReach(f"the sign of {constant} is not known")
    return int(sign), tuple((base, int(power)) for base, power in found if base.free_symbols)


def evident(polynomial: sp.Expr, facts: Mapping[sp.Expr, int]) -> int | None:
    """The sign that `facts` force on a polynomial, or None if that cannot be seen.

    Each fact is used to replace a variable by a positive slack, so that G > g > 0 turns into
    g = p, G = p + q. A polynomial in positive slacks with coefficients of one sign has that sign.
    """
    if facts.get(polynomial) in (-1, 1):
        return facts[polynomial]
    positive = sorted(
        (sign * fact for fact, sign in facts.items() if sign != NONZERO),
        key=lambda fact: (len(fact.free_symbols), sp.count_ops(fact), str(fact)),
    )
    while (sign := _by_coefficients(polynomial, facts)) is None and positive:
        fact = sp.expand(positive.pop(0))
        for variable in sorted(fact.free_symbols, key=lambda x: (bool(x.is_positive), str(x))):
            slope = fact.diff(variable)
            if slope.is_Rational and slope:
                value = sp.expand(variable + (sp.Dummy(positive=True) - fact) / slope)
                # A slack may be replaced only by something that is positive too.
                if not variable.is_positive or _by_coefficients(value, {}) == 1:
                    polynomial = sp.expand(polynomial.xreplace({variable: value}))
                    positive = [other.xreplace({variable: value}) for other in positive]
                    break
    return sign


def _by_coefficients(polynomial: sp.Expr, facts: Mapping[sp.Expr, int]) -> int | None:
    variables = sorted(polynomial.free_symbols, key=str)
    terms = sp.Poly(polynomial, *variables).terms() if variables else [((), polynomial)]
    signs, strict = set(), False
    for powers, coefficient in terms:
        unsigned = {x: n for x, n in zip(variables, powers, strict=True) if n and not x.is_positive}
        if any(n % 2 for n in unsigned.values()):
            return None
        signs.add(sp.sign(coefficient))
        strict |= all(x in facts for x in unsigned)
    return int(signs.pop()) if strict and signs in ({1}, {-1}) else None


def sign_at(polynomial: sp.Expr, point: Mapping[sp.Symbol, sp.Rational]) -> int:
    """The exact sign at a rational point."""
    return factors(sp.S.One * polynomial.xreplace(point))[0]


class Case:
    """The conditions gathered so far, and the square roots that were given names on the way."""

    def __init__(self, facts: Facts, point: Mapping[sp.Symbol, sp.Rational] | None) -> None:
        self.facts = facts
        self.point = point
        self.conditions: Facts = {}
        self.radicands: dict[sp.Symbol, sp.Expr] = {}

    def closed(self, assumed: Facts) -> "Case":
        """A copy that knows `assumed` too, and raises Undecided rather than add a sign."""
        other = Case({**self.facts, **self.conditions, **assumed}, None)
        other.radicands = dict(self.radicands)
        return other

    def sign(self, expression: sp.Expr) -> int:
        """-1, 0 or 1 for a real rational function of the variables and the named roots."""
        above, below = sp.fraction(sp.together(expression))
        sign = self._polynomial_sign(sp.expand(above))
        return sign and sign * self._polynomial_sign(sp.expand(below))

    def compare(self, a: sp.Expr, b: sp.Expr) -> int:
        """The sign of a - b."""
        return self.sign(_real(a - b))

    def _polynomial_sign(self, polynomial: sp.Expr) -> int:
        for root, radicand in reversed(self.radicands.items()):
            if polynomial.has(root):
                halves = [sp.S.Zero, sp.S.Zero]
                for (power,), coefficient in sp.Poly(polynomial, root).terms():
                    halves[power % 2] += coefficient * radicand ** (power // 2)
                plain, rooted = map(self.sign, halves)
                if plain * rooted >= 0:
                    return plain or rooted
                return plain * self.sign(halves[0] ** 2 - halves[1] ** 2 * radicand)
        sign, found = factors(polynomial)
        for base, power in found:
            sign *= self._factor_sign(base, even=power % 2 == 0)
        return sign

    def _factor_sign(self, base: sp.Expr, even: bool) -> int:
        known = {**self.facts, **self.conditions}
        sign = evident(base, known)
        if sign is None and not (even and base in known):
            if self.point is None and not even:
                raise Undecided(base)
            sign = 1 if self.point is None else sign_at(base, self.point)
            if not sign:
                self.conditions[base] = 0
                raise OutOfReach("a sample point lies on the border between two cases")
            self.conditions[base] = NONZERO if even else sign
        return 1 if even or sign is None else sign

    def absolute(self, value: sp.Expr) -> sp.Expr:
        """The magnitude of a real or complex value."""
        x, y = parts(value)
        return self.sign(x) * x if y == 0 else self.root(x**2 + y**2)

    def root(self, radicand: sp.Expr) -> sp.Expr:
        """The square root of something that is not negative here."""
        sign = self.sign(radicand)
        if sign < 0:
            raise OutOfReach("a square root is not real")
        if sign == 0:
            return sp.S.Zero
        outside, inside = sp.S.One, sp.S.One
        for factor in sp.Mul.make_args(sp.factor(radicand)):
            base, power = factor.as_base_exp()
            if base.is_Rational and sp.sqrt(abs(factor)).is_Rational:
                outside, inside = outside * sp.sqrt(abs(factor)), inside * sp.sign(factor)
            else:
                outside, inside = outside * base ** (power // 2), inside * base ** (power % 2)
        if inside != 1:
            names = {known: name for name, known in self.radicands.items()}
            name = names.get(inside, sp.Dummy(positive=True))
            self.radicands[name], inside = inside, name
        return self.sign(outside) * outside * inside

    def algebraic(self, expression: sp.Expr, values: Mapping[str, sp.Expr]) -> sp.Expr:
        """A formula as a rational function: names replaced, and abs, max and roots resolved."""
        if expression.is_Symbol:
            return values.get(expression.name, expression)
        if expression.is_Float:
            return exact(expression)
        if not expression.args and expression is not sp.E:
            return expression
        head, args = expression.func, [self.algebraic(arg, values) for arg in expression.args]
        if head in (sp.Add, sp.Mul):
            return head(*args)
        if head is sp.Pow and (2 * args[1]).is_Integer:
            base, power = args
            if power < 0 and not self.sign(norm(base)):
                raise OutOfReach("a formula divides by zero")
            return base**power if power.is_Integer else self.root(_real(base)) ** (2 * power)
        if head in (sp.Max, sp.Min):
            return (max if head is sp.Max else min)(args, key=functools.cmp_to_key(self.compare))
        if head is sp.Abs:
            return self.absolute(args[0])
        if head is sp.sign:
            return sp.Integer(self.sign(_real(args[0])))
        if head in (sp.re, sp.im, sp.conjugate):
            x, y = parts(args[0])
            return {sp.re: x, sp.im: y, sp.conjugate: x - sp.I * y}[head]
        if args and not any(arg.free_symbols for arg in args):
            constant = sp.expand_complex(head(*args))
            if constant.is_finite and not constant.atoms(sp.Function) and constant != expression:
                return self.algebraic(constant, values)
        raise OutOfReach("only sums, products, whole powers and square roots can be derived")

    def explicit(self, expression: sp.Expr) -> sp.Expr:
        """With the named roots written out."""
        for root, radicand in reversed(self.radicands.items()):
            expression = expression.xreplace({root: sp.sqrt(radicand)})
        return expression

    def number(self, expression: sp.Expr) -> complex:
        """The value at the sample point, in floating point."""
        assert self.point is not None
        point = self.point
        return complex(walk(self.explicit(expression), lambda x: complex(point[x])))


def exact(number: sp.Float) -> sp.Rational:
    """The fraction that a decimal was typed for."""
    return sp.Rational(repr(float(number)))


def conjugate(value: sp.Expr) -> sp.Expr:
    """The conjugate of a rational function of real variables."""
    return value.xreplace({sp.I: -sp.I})


def parts(value: sp.Expr) -> Iterator[sp.Expr]:
    """The real and the imaginary part of a rational function of real variables."""
    above, below = sp.fraction(sp.together(value))
    if below.has(sp.I):
        above, below = above * conjugate(below), sp.expand(below * conjugate(below))
    above = sp.expand(above)
    return (above.coeff(sp.I, power) / below for power in (0, 1))


def norm(value: sp.Expr) -> sp.Expr:
    """The squared magnitude."""
    return sp.Add(*(part**2 for part in parts(value)))


def _real(value: sp.Expr) -> sp.Expr:
    x, y = parts(value)
    if y != 0:
        raise OutOfReach("a complex value stands where a real one is needed")
    return x
