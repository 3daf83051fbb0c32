"""Formulas of any length that linear algebra finds: power laws and ratios of polynomials."""

import itertools
import math
from collections.abc import Collection, Iterator
from functools import reduce

import numpy as np

from modechain.regress.trees import Sample, Tree, evaluate, magnitude, weights

_MAX_DEGREE = 4
_MAX_TERMS = 120


def power_laws(sample: Sample) -> Iterator[Tree]:
    """Products of powers of the features, of any length, from a linear fit of the logarithms."""
    rows = sample[sample.y != 0]
    names = [name for name, column in rows.columns.items() if column.all()]
    if len(rows) < len(names) + 3:
        return
    logs = np.log(
        np.abs([np.full(len(rows), np.exp(1)), *(rows.columns[name] for name in names)])
    ).T
    goal, factors = np.log(np.abs(rows.y)), np.ones(len(rows))
    for _ in range(10):
        powers = np.linalg.lstsq(logs * factors[:, None], goal * factors)[0]
        factors = weights(logs @ powers - goal)
    for exponents in (np.round(2 * powers[1:]) / 2, np.round(powers[1:], 2)):
        tree: Tree = 1.0
        for name, exponent in zip(names, exponents.tolist(), strict=True):
            if power := abs(exponent):
                base = ("pow", name, int(power) if power.is_integer() else power)
                tree = ("*" if exponent > 0 else "/", tree, name if power == 1 else base)
        ratios = rows.y / evaluate(tree, rows.columns)
        yield ("*", float(np.median(ratios)), tree)


def rational_laws(sample: Sample, functions: Collection[str]) -> Iterator[Tree]:
    """P/Q, or its square, root or exponential, if the data obey one almost exactly.

    With u the target or a function of it, P - u Q = 0 is linear in the coefficients.
    """
    y, sign = sample.y, float(np.sign(np.median(sample.y)) or 1)
    inner = {"plain": y, "pow": np.sqrt(sign * y), "sqrt": y**2, "exp": np.log(sign * y)}
    for outer, u in inner.items():
        if outer not in ("plain", "pow", *functions) or not np.isfinite(u).all():
            continue
        for ratio in _ratios(sample, u):
            wrapped = ("pow", ratio, 2) if outer == "pow" else (outer, ratio)
            yield ratio if outer == "plain" else ("*", sign, wrapped)


def _ratios(sample: Sample, u: np.ndarray) -> Iterator[Tree]:
    """Ratios that are very close to u, by rising degree."""
    for degrees in sorted(itertools.product(range(_MAX_DEGREE + 1), repeat=2), key=sum)[1:]:
        count = sum(math.comb(len(sample.columns) + degree, degree) for degree in degrees)
        if count > min(_MAX_TERMS, len(sample) // 2):
            continue
        above, below = (_monomials(list(sample.columns), degree) for degree in degrees)
        terms = np.array([evaluate(term, sample.columns) + 0 * u for term in above + below])
        terms[len(above) :] *= -u
        units = np.array([magnitude(term) for term in terms])
        terms /= units[:, None]
        terms /= np.abs(terms).max(axis=0)
        if not np.isfinite(terms).all():
            continue
        _, lengths, axes = np.linalg.svd(terms.T, full_matrices=False)
        # One direction must stand out: smooth data are always close to some high degree.
        if lengths[-1] < 1e-3 * lengths[-2] and lengths[-2] > 1e-12 * lengths[0]:
            noise = 30 * lengths[-1] / lengths[-2] + 1e-10
            factors = (np.where(np.abs(axes[-1]) > noise, axes[-1], 0) / units).tolist()
            top, bottom = _sum(factors[: len(above)], above), _sum(factors[len(above) :], below)
            if top and bottom:
                yield ("/", top, bottom)


def _monomials(names: list[str], degree: int) -> list[Tree]:
    found: list[Tree] = [1.0]
    for order in range(1, degree + 1):
        for chosen in itertools.combinations_with_replacement(names, order):
            powers: list[Tree] = [
                name if chosen.count(name) == 1 else ("pow", name, chosen.count(name))
                for name in dict.fromkeys(chosen)
            ]
            found.append(reduce(lambda left, right: ("*", left, right), powers))
    return found


def _sum(factors: list[float], terms: list[Tree]) -> Tree:
    parts: list[Tree] = [("*", c, term) for c, term in zip(factors, terms, strict=True) if c]
    return reduce(lambda left, right: ("+", left, right), parts) if parts else None
