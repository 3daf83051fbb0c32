"""Deriving a rule on the region around a sample point."""

from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from modechain import formula, transport
from modechain.lattice import Lattice, Layout
from modechain.rules._relation import Link, names_in
from modechain.rules.proofs import _closed_forms
from modechain.rules.proofs._given import QUANTITIES, Family, Point, parameters
from modechain.rules.proofs._sign_algebra import (
    NONZERO,
    Case,
    Facts,
    OutOfReach,
    Undecided,
    evident,
    norm,
    parts,
)
from modechain.symbolic import loops, mu_matrices

_MAX_SPLITS = 6


class Derived(NamedTuple):
    """The rule holds wherever `facts`, which follow from what is given, and `conditions` do."""

    facts: Facts
    conditions: Facts
    steps: list[str]
    point: Point


def derive(family: Family, chain: Sequence[Link], point: Point) -> Derived:
    """Prove the rule around `point`, or raise OutOfReach."""
    case, values = _start(family, point)
    try:
        steps = _steps(case, family, values, chain, family.lattice(point))
    except OutOfReach as error:
        error.conditions = case.conditions
        raise
    return Derived(case.facts, case.conditions, steps, point)


def _steps(
    case: Case, family: Family, values: dict[str, sp.Expr], chain: Sequence[Link], sample: Lattice
) -> list[str]:
    used = names_in(chain)
    steps = []
    columns = {name: _column(case, family, values, name) for name in used if name not in QUANTITIES}
    if set(QUANTITIES).intersection(used):
        polynomial, size = _polynomial(family, values)
        rest, found = _closed_forms.split(polynomial)
        product = sp.Mul(rest, *(base**power for base, power in found))
        steps.append(f"P(lam, omega) is proportional to {_shown(case, product)}.")
    if "s" in used or "s2" in used:
        square, factor = _closed_forms.squared_gain_rate(case, polynomial, size)
        _confirm(case.number(square), transport.gain_rate(sample) ** 2)
        columns |= {"s2": square} | ({"s": case.root(square)} if "s" in used else {})
        steps.append(
            f"At omega = 0, root {size} in order of modulus is one of {_shown(case, factor)}, "
            f"so s2 = {_shown(case, square)}."
        )
    if "bandwidth" in used:
        columns["bandwidth"], edges = _closed_forms.bandwidth(case, polynomial, size)
        _confirm(case.number(columns["bandwidth"]), transport.bandwidth(sample))
        crossings = ", ".join(_shown(case, sp.expand(edge)) for edge in edges)
        steps.append(
            f"Roots cross the unit circle {f'at omega = {crossings}' if edges else 'nowhere'}, "
            f"and counting those inside gives bandwidth = {_shown(case, columns['bandwidth'])}."
        )
    for link in chain:
        case.conditions |= _establish(case, link, columns, {})
    equal = all(link.comparison == "=" for link in chain)
    steps.append(f"The sides {'are identical' if equal else 'compare as stated'} in exact algebra.")
    return steps


def _confirm(derived: complex, measured: float) -> None:
    # In a chain of independent sectors the gain rate is the largest of theirs, which need not be
    # the M-th root of the whole. The conditions fix the roots' order, so one point settles it.
    if abs(derived - measured) > 1e-5 * abs(measured) + 1e-9:
        raise OutOfReach(
            "the chain falls into sectors, and its gain rate is not the M-th root of P"
        )


def _start(family: Family, point: Point) -> tuple[Case, dict[str, sp.Expr]]:
    case = Case({}, point)
    for strict in (True, False):
        for bound, is_strict in family.bounds:
            if is_strict is strict:
                value = next(parts(case.algebraic(bound, {})))
                before = dict(case.conditions)
                case.sign(value)
                # If a strict bound rests on the sign of one factor, that sign is simply given.
                if strict and not before and len(case.conditions) == 1:
                    case.facts, case.conditions = case.facts | case.conditions, {}
    values = {name: case.algebraic(value, {}) for name, value in family.values.items()}
    for name in family.real:
        values[name], imaginary = parts(values[name])
        if case.sign(imaginary):
            raise OutOfReach(f"{name} is not real")
    return case, values


def _polynomial(family: Family, values: dict[str, sp.Expr]) -> tuple[sp.Expr, int]:
    # A coupling that is given as 0 may cut modes off from the port.
    layout = Layout(
        word for word in family.layout.names if sp.expand(values[word.partition(":")[0]]) != 0
    )
    components = layout.components()
    by_name = {name: values[str(name)] for name in parameters(family.layout)}
    size = len(components) * (len(mu_matrices(by_name, components)) // 2)
    return _closed_forms.characteristic(by_name, components), size


def _column(case: Case, family: Family, values: dict[str, sp.Expr], name: str) -> sp.Expr:
    if name.startswith("sign_"):
        return sp.Integer(case.sign(values[name.removeprefix("sign_")]))
    if name.startswith("flux"):
        loop = loops(family.layout)[int(name.removeprefix("flux")) - 1]
        product = sp.Mul(*(values[coupling] ** turns for coupling, turns in loop.items()))
        if product == 0 or product.has(sp.zoo, sp.nan):
            raise OutOfReach(f"{name} runs through a coupling that is 0")
        for coupling in loop:
            case.sign(norm(values[coupling]))  # records that it is not 0
        x, y = parts(product)
        across, up = case.sign(x), case.sign(y)
        if across and up:
            raise OutOfReach(f"{name} is not a multiple of pi/2")
        return sp.atan2(up, across)
    couplings = [str(other) for other in family.layout.couplings]
    return case.absolute(values[name]) if name in couplings else values[name]


def _establish(case: Case, link: Link, columns: dict[str, sp.Expr], assumed: Facts) -> Facts:
    """Show that a comparison holds on both sides of every split that it needs.

    The rule's own signs must not become conditions, or x > 3 would be proved provided that x > 3.
    """
    branch = case.closed(assumed)
    try:
        excess = branch.algebraic(link.excess, columns)
        if link.is_angle and (excess / (2 * sp.pi)).is_Integer:
            excess = sp.S.Zero
        sign = branch.sign(excess)
    except Undecided as undecided:
        if len(assumed) == _MAX_SPLITS:
            raise OutOfReach("the rule has too many cases") from None
        (base,) = undecided.args
        found = [_establish(case, link, columns, {**assumed, base: side}) for side in (1, -1)]
        return {base: NONZERO} | found[0] | found[1]
    if sign not in {"=": (0,), "<": (-1,), ">": (-1,)}.get(link.comparison, (-1, 0)):
        raise OutOfReach("the algebra does not confirm it on the whole of any region")
    return branch.conditions


def _shown(case: Case, expression: sp.Expr) -> str:
    return formula.text(case.explicit(expression)).replace("**", "^")


def essential(derived: Derived) -> Facts:
    """The conditions without those that follow from the rest."""
    kept = dict(derived.conditions)
    for base in list(kept):
        others = {other: sign for other, sign in kept.items() if other != base}
        if evident(base, {**others, **derived.facts}):
            kept = others
    return kept


def stated(base: sp.Expr, sign: int) -> str:
    """A condition as text, with no minus signs."""
    terms = sp.Add.make_args(sp.expand(base * (1 if sign == NONZERO else sign)))
    larger = sp.Add(*(term for term in terms if not term.could_extract_minus_sign()))
    smaller = sp.expand(larger - sp.Add(*terms))
    if sign == NONZERO:
        return _relation(larger, "≠", smaller)
    if smaller.is_number:
        return _relation(larger, ">", smaller)
    return _relation(smaller, "<", larger)


def _relation(left: sp.Expr, comparison: str, right: sp.Expr) -> str:
    return f"{formula.text(left)} {comparison} {formula.text(right)}".replace("**", "^")


def restated(family: Family, derived: Derived, conditions: Facts) -> list[str]:
    """The conditions of a two-variable family with s and the bandwidth as the variables."""
    if len(family.variables) != 2 or not conditions:
        return []
    case, values = _start(family, derived.point)
    polynomial, size = _polynomial(family, values)
    square = _closed_forms.squared_gain_rate(case, polynomial, size)[0]
    width = _closed_forms.bandwidth(case, polynomial, size)[0]
    if case.radicands or not case.sign(square) or not case.sign(width):
        return []
    s, band = sp.symbols("s bandwidth", positive=True)
    solutions = sp.solve([square - s**2, width - band], family.variables, dict=True)
    if len(solutions) != 1 or len(solutions[0]) != 2:
        return []

    def changed(facts: Facts, known: Facts) -> Facts:
        point = {s: sp.Rational(abs(case.number(square)) ** 0.5), band: width.xreplace(case.point)}
        probe = Case(known, point)
        for base, sign in facts.items():
            probe.sign(base.xreplace(solutions[0]) ** (2 if sign == NONZERO else 1))
        return probe.conditions

    texts = []
    for base, sign in changed(conditions, known := changed(derived.facts, {})).items():
        offset, slope = sp.expand(sign * base).as_independent(band, as_Add=True)
        slope = sp.expand(-slope / band)
        if sign != NONZERO and slope and not slope.has(band) and evident(offset, known) == 1:
            bound, unit = offset.as_coeff_Mul()
            slope = sp.expand(slope / unit) if unit.is_Symbol else sp.factor(slope / unit)
            texts.append(_relation(band * slope, "<", bound))
        else:
            texts.append(stated(base, sign))
    change = f"s^2 = {_shown(case, square)} and bandwidth = {_shown(case, width)}"
    return [f"With {change} as the variables, the condition reads {' and '.join(texts)}."]
