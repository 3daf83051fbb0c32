"""A lattice made to order from a recipe: in any unit, for a bandwidth, and certified."""

import itertools
import math

import numpy as np
import scipy.optimize

from modechain._errors import InputError, real, unknown
from modechain.discover import FIGURES
from modechain.lattice import Lattice, checked_unit, conversion, in_rate, with_unit
from modechain.rules.recipes._amplifier import Unreachable
from modechain.rules.recipes._steps import Steps, Values, lacking, listed, nearest
from modechain.rules.recipes.family import VALID, Chart, is_rate, needs_at, sieve, verdict
from modechain.targets import Target, stability_margin

_SCAN = 240


def finished(recipe: Steps, free: Values) -> tuple[Lattice | None, float]:
    """The lattice, polished within its slice unless the recipe is exact; and its gain rate."""
    lattice, s = recipe.lattice(**free), recipe.values(**free)["s"].real
    if lattice is None or recipe.exact or not s > 0:
        return lattice, s
    chart = Chart(recipe.target, recipe.layout)
    following = set(recipe.free)
    for name, step in recipe.formulas.items():
        following |= {name for x in step.free_symbols if x.name in following}
    moved = [x for x in chart.names if x in following and x not in recipe.free]
    point = chart.point(lattice, s)
    same = chart.lattice(point)
    # A recipe that was written in another gauge is taken as it stands.
    if same is None or any(
        abs(same[x] - v) > 1e-9 * chart.rate for x, v in lattice.parameters.items()
    ):
        return lattice, s
    return chart.lattice(chart.solve(point, moved)[0]), s


def scale_of(target: Target, kappa: float | None, unit: str | None) -> float:
    """The factor from a target's rates to those of an order."""
    factor = conversion(target.unit, checked_unit(unit))
    return factor if kappa is None else real("kappa", kappa, 1e-12, 1e13) / target.hardware.rate


def design(
    recipe: Steps, given: Values, bandwidth: float | None, kappa: float | None, unit: str | None
) -> Lattice:
    """See `Recipe.design`."""
    target = recipe.target
    factor, unit = scale_of(target, kappa, unit), unit or target.unit
    for name in given:
        if name not in recipe.free:
            raise unknown("free name", name, recipe.free)
    free = {x: in_rate(real(x, value), factor ** is_rate(x)) for x, value in given.items()}
    missing = [name for name in recipe.free if name not in free]
    if bandwidth is not None and not missing:
        raise InputError(
            f"the bandwidth takes the place of one of {', '.join(free)}; leave one out"
        )
    if len(missing) > (bandwidth is not None):
        spare = "" if bandwidth is None else "the bandwidth takes the place of one name only; "
        raise InputError(spare + lacking(recipe, missing[bandwidth is not None :], free, factor))
    if bandwidth is not None:
        width = in_rate(real("the bandwidth", bandwidth, 1e-300), factor)
        free = _for_bandwidth(recipe, free, missing[0], width, factor, unit)
    lattice, s = finished(recipe, free)
    if (word := verdict(target, lattice, s, recipe.exact)) != VALID or lattice is None:
        faults = (
            target.replace(require=needs_at(target, s)).certify(lattice).faults
            if lattice and s > 0
            else ()
        )
        detail = f" ({faults[0]})" if faults and factor == 1 else ""
        raise Unreachable(
            f"{listed(free, factor)} is outside the recipe's domain, because of {word}{detail}"
            f"{nearest(recipe, free, factor)}".replace("because of no real", "with no real")
        )
    return Lattice(lattice.scaled(factor).parameters, lattice.modes, unit)


def _for_bandwidth(
    recipe: Steps, free: Values, name: str, width: float, factor: float, unit: str | None
) -> dict[str, float]:
    """The values with that of `name` for this bandwidth; of several, the most stable."""
    target, measure = recipe.target, FIGURES["bandwidth"][0]

    def miss(x: float) -> float:
        lattice = finished(recipe, {**free, name: x})[0]
        return math.nan if lattice is None else measure(lattice, target) / width - 1

    low, high = recipe.free[name]
    scale = (high - low) / 30 or 1.0
    spare = (high - low) / 2 * recipe.exact  # An exact recipe may hold beyond the sampled range.
    ends = np.arcsinh(np.array([low - spare, high + spare]) / scale)
    grid = scale * np.sinh(np.linspace(ends[0], ends[1], _SCAN if recipe.exact else _SCAN // 10))
    known = {x: miss(x) for x in grid.tolist()}
    # A domain is often a thin strip along the edge of the real solutions, so that is approached.
    for _ in range(10):
        for a, b in itertools.pairwise(sorted(known)):
            if math.isnan(known[a]) != math.isnan(known[b]):
                known[(a + b) / 2] = miss((a + b) / 2)
    scan = sorted(known.items())
    found = []
    for (a, left), (b, right) in itertools.pairwise(scan):
        if left * right <= 0:
            try:
                x = scipy.optimize.brentq(miss, a, b, xtol=1e-12 * scale, disp=False)
            except ValueError:  # There is a hole in the domain between the two.
                continue
            lattice, s = finished(recipe, values := {**free, name: x})
            if (
                lattice
                and abs(miss(x)) < 1e-6
                and verdict(target, lattice, s, recipe.exact) == VALID
            ):
                found.append((stability_margin(lattice, None), values))
    if found:
        return max(found, key=lambda pair: pair[0])[1]

    def passes(pair: tuple[float, float]) -> bool:
        return math.isfinite(pair[1]) and not sieve(
            target, *finished(recipe, {**free, name: pair[0]})
        )

    runs = [
        [(1 + x) * width * factor for _, x in run]
        for good, run in itertools.groupby(scan, passes)
        if good
    ]
    reach = " and ".join(f"{min(run):.4g} to {max(run):.4g}" for run in runs)
    raise Unreachable(
        f"no value of {name} gives a valid design with a bandwidth of "
        + with_unit(f"{width * factor:g}", unit)
        + (f"; it gives about {reach}" if runs else nearest(recipe, free, factor))
    )
