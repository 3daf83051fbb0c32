"""Proof by substitution. It sees the finished steps alone, and nothing of how they were found."""

from collections.abc import Collection, Sequence

import sympy as sp
from sympy.polys.polyerrors import CoercionFailed
from sympy.polys.rings import PolyElement

from modechain.formula import symbol
from modechain.lattice import Layout
from modechain.rules.recipes.algebra._equations import (
    S,
    Unsolved,
    complex_ring,
    conditions,
    equation_matrix,
    is_even,
    polynomial,
    prefactor_conditions,
    prescribed_roots,
)
from modechain.rules.recipes.algebra._polynomials import (
    TooLarge,
    fraction,
    primitive,
    remainder,
    times,
)
from modechain.rules.recipes.family import decimal, main_rate, parameter
from modechain.targets import Target

Relations = list[tuple[sp.Symbol, int, sp.Expr]]
Steps = Sequence[tuple[str, sp.Expr]]


def proves(target: Target, layout: Layout, free: Collection[str], steps: Steps) -> bool:
    """Whether the steps meet every equation of the target, wherever they have real values.

    The steps `lambda1`, `lambda2`, ... name the prescribed roots. That these are the roots which
    carry the signal is an inequality, and belongs to the domain.
    """
    try:
        return _proves(target, layout, free, steps)
    except (TooLarge, Unsolved, ValueError, KeyError, CoercionFailed):
        return False


def _proves(target: Target, layout: Layout, free: Collection[str], steps: Steps) -> bool:
    values, relations = _relations(free, steps)
    given = {name: x for word, x in values.items() if (name := parameter(word.name))}
    main = main_rate(target)
    if main is None or any(x.has(sp.I) for name, x in given.items() if not name.is_coupling):
        return False
    mu = equation_matrix(layout, given, main.input)
    even = is_even(mu)
    ring = complex_ring(*values, *(x for x, _, _ in relations))
    real, p = ring.clone(domain=sp.QQ), polynomial(mu, ring)
    wanted, divisors = [real(S - decimal(main.limits[0]))] * ("s" not in free), []
    for n, root in enumerate(prescribed_roots(target, even), 1):
        wave = values[symbol(f"lambda{n}")]
        wanted += conditions(p, root, wave, sp.S.One, even)
        for f, divisor in prefactor_conditions(layout, given, p, root, wave, sp.S.One):
            wanted.append(f)
            divisors.append(divisor)
    pivots = []
    for x, degree, formula in reversed(relations):
        above, below = fraction(formula, real)
        pivots.append((times(real(x) ** degree, below) - above, real.symbols.index(x)))
        divisors.append(below)

    def reduced(f: PolyElement) -> PolyElement:
        for pivot in pivots:
            f = primitive(remainder(f, *pivot))
        return f

    # Where a divisor vanishes identically, 0 = 0 would prove anything.
    return not any(map(reduced, sorted(wanted, key=len))) and all(map(reduced, divisors))


def _relations(free: Collection[str], steps: Steps) -> tuple[dict[sp.Symbol, sp.Expr], Relations]:
    """Each name in terms of real names; and for those, in order, x^n = a rational formula."""
    values = {symbol(name): symbol(name) for name in free}
    relations: Relations = []
    for name, formula in steps:
        # SymPy would round a product of floats, so each is first taken as the fraction it spells.
        digits = {number: decimal(float(number)) for number in formula.atoms(sp.Float)}
        x, known = symbol(name), formula.xreplace(values | digits) if _is_plain(formula) else None
        if known is not None and sp.count_ops(known) > 60:
            raise TooLarge
        if known is not None and known.has(sp.I):
            values[x] = known
        elif formula.has(sp.I) or any(values[y].has(sp.I) for y in formula.free_symbols):
            raise ValueError("a complex step is more than a sum of products")
        else:
            short = known is not None and (known.is_Atom or name.startswith("lambda"))
            values[x] = known if short else x
            relations.append((x, 1, _rational(formula, relations)))
    return values, relations


def _is_plain(formula: sp.Expr) -> bool:
    """Whether it is a short sum of products, which can be put in place at no risk."""
    nodes = list(sp.preorder_traversal(formula))
    simple = (x.is_Atom or x.is_Add or x.is_Mul or (x.is_Pow and x.exp == -1) for x in nodes)
    return len(nodes) < 30 and all(simple)


def _rational(formula: sp.Expr, relations: Relations) -> sp.Expr:
    """The formula with a new name for each square root, whose square is added to `relations`."""
    if not formula.args:
        return formula
    inner = [_rational(part, relations) for part in formula.args]
    if formula.is_Pow and formula.exp.is_Rational and formula.exp.q == 2:
        relations.append((symbol(f"root {len(relations)}"), 2, inner[0]))
        return sp.Pow(relations[-1][0], formula.exp.p, evaluate=False)
    return formula.func(*inner, evaluate=False)
