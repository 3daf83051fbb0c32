"""The design equations for a reader: pairs of a meaning and a formula."""

import operator
from collections.abc import Mapping

import sympy as sp

from modechain import formula
from modechain.lattice import Layout, Name
from modechain.rules.recipes.algebra._equations import (
    LAMBDA,
    bloch,
    by_symmetry,
    equation_matrix,
    is_even,
    jet,
    orders,
    slope,
)
from modechain.rules.recipes.algebra._polynomials import TooLarge, determinant
from modechain.rules.recipes.family import follows_s, main_rate
from modechain.targets import Requirement, Target

_PREFACTOR = (
    "A_n is derivative n of the prefactor |A|. Here λ A / sqrt(κ κ') is the entry of (1 - L R) Π G "
    "between two ports of rates κ and κ'. R solves μ(-1) + (μ(0) + z) R + μ(1) R R = 0 with the "
    "lower half of the roots, L is the same for the mirrored chain, Π projects on λ, and "
    "1/G = μ(0) + z + μ(1) R, plus μ(-1) L for a source in the bulk."
)
_EVEN = (
    "In some gauge all equations of motion are real. So every gain is even in ω, and its odd "
    "derivatives at ω = 0 vanish."
)


def statement(
    target: Target,
    layout: Layout,
    values: Mapping[Name, sp.Expr],
    meanings: Mapping[sp.Symbol, sp.Expr],
) -> list[tuple[str, str]]:
    """What the target asks of the parameters, whose `values` are in the reference rate."""
    main = main_rate(target)
    assert main is not None
    mu = equation_matrix(layout, values, main.input)
    even = is_even(mu)
    words = (
        "With z = iω and rates in the reference rate, the waves λ of the chain are the roots of "
        "F, which is P over a power of λ"
    )
    try:
        whole = formula.text(determinant(bloch(mu), operator.mul))
    except TooLarge:
        whole = ""
    short = 0 < len(whole) < 1500
    out = [(words, f"F = {whole}") if short else (f"{words}; `modechain derive` prints it.", "")]
    for n, (x, f) in enumerate(meanings.items()):
        lead = "and through" if n else "The couplings between modes enter only through"
        out.append((lead, f"{x} = {formula.text(f)}"))
    out.append(("Indices of F are derivatives in z and in t = ln λ.", ""))
    asked = [(need, order) for need in target.require for order in orders(need)]
    left = [pair for pair in asked if not by_symmetry(*pair, even)]
    out += [_condition(target, *pair) for pair in left]
    for order in (n for n in (2, 3) if any(f"N_{n}/" in line for _, line in out)):
        out.append(("with", f"N_{order} = {formula.text(-slope(order))}"))
    out += [(_PREFACTOR, "")] * any(need.quantity == "prefactor" for need, _ in left)
    return out + [(_EVEN, "")] * (left != asked)


def _condition(target: Target, need: Requirement, order: int) -> tuple[str, str]:
    own = order == need.derivative and need.limits[0] == need.limits[1]
    value = need.limits[0] * target.hardware.rate**-need.dimension if own else 0.0
    wanted = "s" if own and follows_s(target, need) else f"{value:.15g}"
    words = f"{'The ' * (not order)}{need.subject(order, target.unit)} is {wanted}"
    words = words[0].upper() + words[1:]
    if need.quantity == "prefactor":
        return words, f"A_{order} = {wanted}"
    if need.quantity != "gain_rate" or (order and (value or order > min(need.flat, 3))):
        return f"{words}.", ""
    if not order:
        reverse = need.direction == "reverse"
        where = "first root of the upper" if reverse else "last root of the lower"
        return (
            f"{words}, so F = 0 for the {where} half by modulus, with",
            f"abs({LAMBDA}) = {'1/' * reverse}{wanted}",
        )
    above = f"N_{order}" if order > 1 else "F_z"
    below = formula.text(jet(1, 0) ** (2 * order - 1))
    return words, f"0 = {'im' if order % 2 else 're'}({above}/{below})"
