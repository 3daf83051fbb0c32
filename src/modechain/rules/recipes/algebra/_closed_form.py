"""A closed form for a family, found in the combinations of couplings in which P is linear."""

import cmath
from collections.abc import Collection, Mapping
from typing import NamedTuple

import sympy as sp
from sympy.polys.rings import PolyElement

from modechain import transport
from modechain.formula import symbol
from modechain.rules.recipes.algebra._eliminate import Elimination
from modechain.rules.recipes.algebra._equations import (
    Root,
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
    coefficients,
    parts,
    remainder,
    stripped,
)
from modechain.rules.recipes.family import Chart, Point, decimal

U, V = symbol("u"), symbol("v")
_LONGEST = 1800  # Characters in a step; a longer one explains nothing.
_COMBINATIONS = [symbol(name) for name in ("p", "q", "r", *(f"r{n}" for n in range(2, 10)))]


class ClosedForm(NamedTuple):
    """Steps from the free names to the coordinates, in the reference rate.

    `meanings` says what the combinations stand for, and `locate` adds their values to a point.
    """

    free: list[str]
    steps: list[tuple[str, sp.Expr]]
    meanings: dict[sp.Symbol, sp.Expr]
    roots: list[Root]

    def locate(self, chart: Chart, point: Point) -> Point:
        known = point | {x.name: float(f.subs(_at(point))) for x, f in self.meanings.items()}
        for number, root in enumerate(self.roots, 1):
            phase = _phase(chart, point, root)
            known |= {f"x{number}": phase.real, f"y{number}": phase.imag}
        return known


def closed_form(
    chart: Chart, point: Point, held: Mapping[str, float], kept: Collection[str]
) -> ClosedForm:
    """Solve the equations near a `point` that meets them, with some coordinates `held` at values.

    The `kept` names stay free.
    """
    try:
        return _closed_form(chart, point, held, kept)
    except TooLarge:
        raise Unsolved("its polynomials are too large") from None


def _closed_form(
    chart: Chart, point: Point, held: Mapping[str, float], kept: Collection[str]
) -> ClosedForm:
    values, target = chart.symbolic(held), chart.target
    port = next(need.input for need in target.require if need.quantity == "gain_rate")
    mu = equation_matrix(chart.layout, values, port)
    even = is_even(mu)
    roots = prescribed_roots(target, even)
    witness = point | {"u": point["s"] - 1 / point["s"], "v": point["s"] + 1 / point["s"]}
    waves = [_wave(chart, witness, root, n) for n, root in enumerate(roots, 1)]
    ring = complex_ring(*mu, *waves, U, V, *_COMBINATIONS)
    phases = sorted({x for wave in waves for x in wave.free_symbols} - {S}, key=str)
    between = {x for name, f in values.items() if name.k != name.l for x in f.free_symbols}
    names = [symbol(word) for word in chart.names if word not in held]
    # Solving for the couplings between modes leaves free those that a designer thinks in.
    unknowns = sorted(
        (x for x in names[::-1] if x.name not in kept), key=lambda x: x not in between
    )
    plain = polynomial(mu, ring)
    rate, pairs = decimal(chart.rate), list(zip(roots, waves, strict=True))
    extra = [
        f for x in pairs for f, _ in prefactor_conditions(chart.layout, values, plain, *x, rate)
    ]
    unity = "s" not in kept and point["s"] == 1
    ways = [] if extra else [_combined(plain, between)]
    for p, meanings in [*(way for way in ways if way[1]), (plain, {})]:
        form = ClosedForm([], [], {x: f.as_expr() for x, f in meanings.items()}, roots)
        search = Elimination(form.locate(chart, witness))
        hidden = between if meanings else set()
        last = search.solve(
            [f.ring(x) - f for x, f in meanings.items()], [x for x in unknowns if x in hidden]
        )
        equations = [f for pair in pairs for f in conditions(p, *pair, rate, even)]
        equations += extra
        for x, y in zip(phases[: len(phases) // 2], phases[len(phases) // 2 :], strict=True):
            equations = [_on_circle(f, x, y) for f in equations]
        equations = [_shortened(f, unity) for f in equations]
        open_ones = [*phases, *meanings, *(x for x in unknowns if x not in hidden)]
        first = None if last is None else search.solve([f for f in equations if f], open_ones)
        if first is not None and last is not None:
            steps = search.steps([*first, *last])
            if any(len(str(formula)) > _LONGEST for _, formula in steps):
                raise TooLarge
            used = {x for _, formula in steps for x in formula.free_symbols}
            sums = [(x.name, f) for x, f in ((U, S - 1 / S), (V, S + 1 / S)) if x in used]
            steps = [*sums, *steps, *((f"lambda{n}", x) for n, x in enumerate(waves, 1))]
            free = [x.name for x in (*names, *meanings, *phases) if x.name not in dict(steps)]
            return form._replace(free=free, steps=steps)
    raise Unsolved("no order of elimination leaves only equations of degree 1 and 2")


def _at(point: Point) -> dict[sp.Symbol, float]:
    return {symbol(word): x for word, x in point.items()}


def _phase(chart: Chart, point: Point, root: Root) -> complex:
    lattice, modulus = chart.lattice(point), float(root.modulus.subs(S, point["s"]))
    assert lattice is not None
    found = transport.roots(lattice, root.need.omega, port=root.need.input)
    return cmath.exp(1j * cmath.phase(found[abs(abs(found) - modulus).argmin()]))


def _wave(chart: Chart, point: Point, root: Root, number: int) -> sp.Expr:
    """A prescribed root. Unless it lies on an axis, its phase is among the unknowns."""
    phase = _phase(chart, point, root)
    for quarter in range(4):
        if abs(phase - 1j**quarter) < 1e-8:
            return sp.I**quarter * root.modulus
    return root.modulus * (symbol(f"x{number}") + sp.I * symbol(f"y{number}"))


def _combined(
    p: PolyElement, between: Collection[sp.Symbol]
) -> tuple[PolyElement, dict[sp.Symbol, PolyElement]]:
    """P with a name for each independent polynomial by which the couplings `between` enter."""
    ring, inner = p.ring, [x in between for x in p.ring.symbols]
    groups: dict[tuple[int, ...], PolyElement] = {}
    out = ring.zero
    for monomial, value in p.terms():
        own = tuple(n * inside for n, inside in zip(monomial, inner, strict=True))
        rest = tuple(n - m for n, m in zip(monomial, own, strict=True))
        if any(own):
            groups[rest] = groups.get(rest, ring.zero) + ring({own: value})
        else:
            out += ring({rest: value})
    pieces = [
        (ring({rest: unit}), part)
        for rest, group in groups.items()
        for unit, part in zip((sp.QQ_I(1), sp.QQ_I(0, 1)), parts(group), strict=True)
        if part
    ]
    basis: list[PolyElement] = []
    for factor, part in sorted(pieces, key=lambda piece: -len(piece[1])):
        for n, x in enumerate(_COMBINATIONS):
            if n == len(basis) and part:
                basis.append(part.monic())
            if part and (share := part.get(basis[n].LM)):
                out, part = out + factor * ring(x) * sp.QQ_I(share), part - basis[n] * share
        if part:
            return p, {}
    return out, dict(zip(_COMBINATIONS, basis, strict=False))


def _on_circle(f: PolyElement, x: sp.Symbol, y: sp.Symbol) -> PolyElement:
    """f in its shortest form for x^2 + y^2 = 1; that equation itself stays."""
    circle = f.ring(x**2 + y**2 - 1)
    forms = (remainder(f, circle, f.ring.symbols.index(name)) for name in (x, y))
    return min([f, *filter(None, forms)], key=len)


def _shortened(f: PolyElement, unity: bool) -> PolyElement:
    """f at s = 1 if that is the gain rate; or in u = s - 1/s and v = s + 1/s if that is shorter."""
    ring, f = f.ring, stripped(f) if len(f) > 1 else f
    terms = coefficients(f, ring.symbols.index(S))
    if unity:
        return sum(terms, ring.zero)
    if len(terms) % 2 == 0:
        return f
    u, v, middle = ring(U), ring(V), len(terms) // 2
    total = sum(
        x * ((v + u if k > middle else v - u) / 2) ** abs(k - middle) for k, x in enumerate(terms)
    )
    return min(f, remainder(total, v**2 - u**2 - 4, ring.symbols.index(V)), key=len)
