"""The gain rate and the bandwidth in closed form, from the factors of P(lambda, omega)."""

import functools
import itertools
from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp

from modechain.lattice import Component, Name
from modechain.rules.proofs._sign_algebra import Case, OutOfReach, conjugate, norm, parts
from modechain.symbolic import mu_matrices

LAMBDA = sp.Symbol("lam")
OMEGA = sp.Symbol("omega", real=True)

Factors = tuple[tuple[sp.Expr, int], ...]


def characteristic(values: Mapping[Name, sp.Expr], components: Sequence[Component]) -> sp.Expr:
    """P = det(mu_-1 + (mu_0 + i omega) lambda + mu_1 lambda^2), without its denominator."""
    mu = mu_matrices(values, components)
    matrix = sp.I * OMEGA * LAMBDA ** (len(mu) // 2) * sp.eye(len(components))
    matrix = sum((term * LAMBDA**power for power, term in enumerate(mu)), matrix)
    return sp.expand(sp.numer(sp.together(matrix.det(method="berkowitz"))))


@functools.lru_cache(maxsize=32)
def split(polynomial: sp.Expr) -> tuple[sp.Expr, Factors]:
    """The part that is free of lambda, and the other factors with their powers."""
    if not polynomial.has(LAMBDA):
        return polynomial, ()
    rest, found = sp.factor_list(polynomial, gaussian=True)
    rest *= sp.Mul(*(base**power for base, power in found if not base.has(LAMBDA)))
    return rest, tuple((base, int(power)) for base, power in found if base.has(LAMBDA))


def squared_gain_rate(case: Case, polynomial: sp.Expr, size: int) -> tuple[sp.Expr, sp.Expr]:
    """|lambda_M|^2 at omega = 0, with M = `size`, and the factor of P whose root it is."""
    rest, found = split(polynomial)
    pieces = []
    for base, power in found:
        scale, finer = split(sp.expand(base.subs(OMEGA, 0)))
        rest *= scale
        pieces += [(piece, power * times) for piece, times in finer]
    if not case.sign(norm(rest.subs(OMEGA, 0))):
        raise OutOfReach("P vanishes identically at omega = 0")

    # Floating point only picks the factor; the count below shows that its root is the M-th.
    ranked = sorted(
        (abs(root), at, rank)
        for at, (piece, power) in enumerate(pieces)
        for rank, root in enumerate(_numerical_roots(case, piece))
        for _ in range(power)
    )
    if len(ranked) < size:
        raise OutOfReach("the M-th root is infinite")
    _, at, rank = ranked[size - 1]
    own = _squared_moduli(case, pieces[at][0])
    square = own[rank]
    inside = within = 0
    for index, (piece, power) in enumerate(pieces):
        count = None if index == at else _inside(case, piece, square)
        if count is None:
            moduli = own if index == at else _squared_moduli(case, piece)
            signs = [case.sign(square - modulus) for modulus in moduli]
        else:
            signs = [1] * count
        inside += power * signs.count(1)
        within += power * (signs.count(1) + signs.count(0))
    if not inside < size <= within:
        raise OutOfReach("the roots at a sample point are too close to be ordered")
    return square, pieces[at][0]


def bandwidth(case: Case, polynomial: sp.Expr, size: int) -> tuple[sp.Expr, list[sp.Expr]]:
    """The width of the frequencies with fewer than M roots inside the unit circle, and its edges.

    That number changes only where a root crosses the circle, and is M far from resonance.
    """
    rest, found = split(polynomial)
    if not case.sign(norm(sp.Poly(rest, OMEGA).LC())):
        raise OutOfReach("P vanishes identically")
    edges: list[sp.Expr] = []
    for base, _ in found:
        for edge in _real_roots(case, _schur_cohn(_coefficients(base))[-1]):
            if all(case.sign(edge - other) for other in edges):
                edges.append(edge)
    edges.sort(key=functools.cmp_to_key(case.compare))
    width = sp.S.Zero
    for low, high in itertools.pairwise(edges):
        counts = [_inside(case, base.subs(OMEGA, (low + high) / 2), sp.S.One) for base, _ in found]
        if None in counts:
            raise OutOfReach("the roots inside the unit circle cannot be counted")
        if (
            sum((count or 0) * power for count, (_, power) in zip(counts, found, strict=True))
            < size
        ):
            width += high - low
    return sp.factor(width), edges


def _coefficients(polynomial: sp.Expr) -> list[sp.Expr]:
    return sp.Poly(polynomial, LAMBDA).all_coeffs()[::-1]


def _numerical_roots(case: Case, polynomial: sp.Expr) -> list[complex]:
    return sorted(np.roots([case.number(c) for c in _coefficients(polynomial)[::-1]]), key=abs)


def _squared_moduli(case: Case, polynomial: sp.Expr) -> list[sp.Expr]:
    """Those of the roots of a linear or quadratic polynomial, in rising order."""
    *lower, a = _coefficients(polynomial)
    if len(lower) > 2:
        raise OutOfReach(
            f"the M-th root belongs to a factor of P of degree {len(lower)}, which has no short "
            "closed form; more given relations may make P factor"
        )
    if not case.sign(norm(a)):
        raise OutOfReach("a factor of P loses its degree")
    product = sp.factor(norm(lower[0]) / norm(a))
    if len(lower) == 1:
        return [product]
    c, b = lower
    mean = (norm(b) + case.absolute(b**2 - 4 * a * c)) / (4 * norm(a))
    spread = case.root(mean**2 - product)
    return [sp.factor(mean - spread), sp.factor(mean + spread)]


def _schur_cohn(coefficients: list[sp.Expr]) -> list[sp.Expr]:
    """The constants of the repeated Schur transform. The last is 0 if a root has modulus 1."""
    constants = []
    while len(coefficients) > 1:
        first, last = conjugate(coefficients[0]), coefficients[-1]
        pairs = zip(coefficients, coefficients[:0:-1], strict=False)
        coefficients = [sp.expand(first * a - last * conjugate(b)) for a, b in pairs]
        constants.append(next(parts(coefficients[0])))
    return constants


def _inside(case: Case, polynomial: sp.Expr, square: sp.Expr) -> int | None:
    """How many roots have |lambda|^2 < `square`, none being equal; None if the test is silent."""
    radius = sp.Dummy(positive=True)
    scaled = [c * radius**power for power, c in enumerate(_coefficients(polynomial))]
    count, product = 0, 1
    for constant in _schur_cohn(scaled):
        # The constants are even in the radius, so no square root remains.
        product *= case.sign(constant.subs(radius**2, square))
        if not product:
            return None
        count += product < 0
    return count


def _real_roots(case: Case, polynomial: sp.Expr) -> list[sp.Expr]:
    """The real frequencies at which a polynomial in omega vanishes."""
    if polynomial == 0:
        raise OutOfReach("the frequencies at which a root crosses the unit circle are not isolated")
    roots = []
    for factor in sp.Mul.make_args(sp.factor(polynomial)):
        *lower, a = sp.Poly(factor.as_base_exp()[0], OMEGA).all_coeffs()[::-1]
        if len(lower) > 2 or not case.sign(a**2):
            raise OutOfReach("the edges of the amplified band have no short closed form")
        if len(lower) == 1:
            roots.append(-lower[0] / a)
        elif lower and case.sign(discriminant := lower[1] ** 2 - 4 * a * lower[0]) >= 0:
            roots += [(side * case.root(discriminant) - lower[1]) / (2 * a) for side in (-1, 1)]
    return roots
