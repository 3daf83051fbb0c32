"""From a design to its recipe: in closed form if there is one, and else by regression."""

import contextlib
import dataclasses
import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp
import threadpoolctl

from modechain import _files, discover, formula, regress
from modechain._errors import InputError, whole
from modechain.lattice import Lattice, Layout, with_unit
from modechain.rules.recipes import _domain
from modechain.rules.recipes._accuracy import measured
from modechain.rules.recipes._amplifier import Unreachable
from modechain.rules.recipes._content import check_served
from modechain.rules.recipes._recipe import Recipe
from modechain.rules.recipes.algebra import Unsolved, closed_form, statement
from modechain.rules.recipes.family import (
    Box,
    Chart,
    Point,
    Slice,
    Survey,
    decimal,
    fitted,
    is_rate,
    main_rate,
    needs_at,
    shared,
    shrunk,
    slices,
    survey,
)
from modechain.runner import generator
from modechain.targets import Target, as_target, offered

_SLICES = 5
_SPAN = 3  # How far an exact recipe is sampled, in the reference rate or the start's own size.


def explain(
    target: Target | discover.Design | _files.PathLike,
    layout: Layout | Lattice | str | None = None,
    vary: Mapping[str, tuple[float, float]] | None = None,
    fixed: Mapping[str, complex] | None = None,
    *,
    seed: int = 0,
) -> Recipe:
    """The construction rule of a layout: exact where the equations can be solved, or else fitted.

    Parameters
    ----------
    target, layout
        A target and a layout; or a target and a valid lattice, whose family is then the one
        explained; or a `discover.Design` alone.
    vary
        Ranges for ``gain_rate`` and for parameters, which then are among the free names.
    fixed
        Parameters to hold, besides the target's own.

    Raises
    ------
    Unreachable
        If no design is found, or no family around it. It says which.

    Examples
    --------
    >>> from modechain import Requirement
    >>> lossy = Target("+", [Requirement("gain_rate", value=0.4)])
    >>> recipe = explain(lossy, Lattice({"g11_1": 5 / 21}), {"gain_rate": (0.1, 0.9)})
    >>> recipe.exact, recipe.steps[1:3]
    (True, (('u', 's - 1/s'), ('g11_1', '-1/(2*u)')))
    """
    target, layout, lattice = _subject(target, layout)
    check_served(target, layout)
    family = regress.family(target, layout, vary, fixed)
    if other := [name for name in family.quantities if name != "gain_rate"]:
        raise InputError(f"a recipe can vary gain_rate and parameters, but not {other[0]}")
    target, s = _at_start(family.target, span := family.quantities.get("gain_rate"))
    chart = Chart(target, layout)
    asked = {"s": span} if span and span[0] < span[1] else {}
    for name, (low, high) in family.parameters.items():
        if name not in chart.names or low == high:
            raise InputError(
                f"{name} cannot be a free name, since it carries a flux, is tied, or has no range; "
                "vary another parameter, or fix it"
            )
        asked[name] = (low / chart.rate, high / chart.rate)
    random = generator(whole("seed", seed), layout, "recipe")
    with threadpoolctl.threadpool_limits(1), np.errstate(all="ignore"):
        found = survey(chart, _start(chart, lattice, s, seed), random)
        return _recipe(found, asked, random)


def _subject(target: Any, layout: Any) -> tuple[Target, Layout, Lattice | None]:
    if isinstance(target, discover.Design):
        own = target.layout if layout is None else Layout.parse(layout)
        return target.target, offered(target.target, own), target.lattices.get(own)
    target = as_target(target)
    if isinstance(layout, Lattice):
        return target, offered(target, layout.layout), layout.to(target.unit)
    if not isinstance(layout, Layout | str):
        raise InputError("explain needs a layout such as 'g11_1 nu12_0', a lattice, or a design")
    return target, offered(target, layout), None


def _at_start(target: Target, span: tuple[float, float] | None) -> tuple[Target, float]:
    """The target at the gain rate from which the family is explored, and that rate."""
    main = main_rate(target)
    assert main and main.value
    s = main.value
    if span and span[0] <= 0:
        raise InputError(f"a gain rate is above 0; raise the lower end {span[0]:g} of its range")
    if span and not (span[0] <= s <= span[1] and (s != 1 or span[0] == span[1])):
        s = float(f"{0.7 * span[0] + 0.3 * span[1]:.12g}")
    return target.replace(require=needs_at(target, s)), s


def _start(chart: Chart, lattice: Lattice | None, s: float, seed: int) -> Point:
    """A valid design: the given one, one near it, or a new one."""
    target = chart.target
    if lattice is not None:
        point = chart.point(chart.gauged(lattice.widened(chart.layout.modes)), s)
        for trial in (point, chart.solve(point, chart.names, 30)[0]):
            if (near := chart.lattice(trial)) and target.certify(near).valid:
                return trial
    design = discover.solve(target, chart.layout, seed=seed)
    if design is None:
        why = discover.Space(target).obstacle(chart.layout)
        raise Unreachable(
            f"{chart.layout} is impossible for this target ({why})"
            if why
            else f"no design of {chart.layout} was found at a gain rate of {s:g}; try another "
            "seed, or start from a lattice that a search has found"
        )
    point = chart.point(chart.gauged(design.lattice), s)
    if not ((near := chart.lattice(point)) and target.certify(near).valid):
        raise Unreachable(
            f"the design that was found has phases that no gauge of {chart.layout} removes; start "
            "from a lattice whose first squeezing is real"
        )
    return point


def _recipe(found: Survey, asked: Box, random: np.random.Generator) -> Recipe:
    """The whole family in closed form; or a simple slice of it; or the widest slice, fitted."""
    if not (asked or found.freedom):
        raise Unreachable(
            f"at this gain rate the design of {found.chart.layout} is isolated, so nothing is "
            "free; vary the gain rate"
        )
    why = "these designs meet the target only within its tolerance"
    if found.solved:
        try:
            return _exact(found, found.points[0], {}, asked, random)
        except Unsolved as error:
            why = str(error)
    parts = []
    for part in itertools.islice(slices(found, asked), _SLICES):
        if found.solved and part.held:
            with contextlib.suppress(Unsolved):
                return _exact(found, part.anchor, part.held, asked, random)
        parts.append(part.trace())
        if part.size > 0.6:
            break
    for part in sorted(parts, key=lambda part: -part.size)[:2]:
        if part.size and (recipe := _approximate(found, part, why, random)):
            return recipe
    names = " and ".join(asked) or "a parameter"
    raise Unreachable(
        f"no closed form was found, because {why}; and no slice along which {names} can vary and "
        "the designs stay valid. Vary other names, or start from another design"
    )


def _exact(
    found: Survey, point: Point, held: Mapping[str, float], asked: Box, random: np.random.Generator
) -> Recipe:
    chart, zeros = found.chart, dict.fromkeys(found.zeros, 0.0)
    form = closed_form(chart, point, {**zeros, **held}, asked)
    names = [*["s"] * ("s" in asked), *form.free]
    if not names:
        raise Unsolved("the equations leave nothing free")
    box, starts = {}, [form.locate(chart, x) for x in (point, *found.points)]
    for name in names:
        size = _SPAN * max(1, abs(starts[0][name]))
        box[name] = asked.get(name, (0 if name.startswith(("kappa", "gain")) else -size, size))
    try:
        draft = _draft(found, box, point, held, form.steps, form.meanings)
    except InputError:
        raise Unsolved("its formulas are too long for a recipe") from None
    freedom = len(form.free) + len(held)
    draft = dataclasses.replace(draft, shared=[*shared(found, freedom), *_slice_words(chart, held)])
    if not draft.exact:
        raise Unsolved("the formulas that were found could not be proved")
    starts = [{name: x[name] * chart.rate ** is_rate(name) for name in names} for x in starts]
    if (recipe := _domain.explored(draft, starts, random)) is None:
        raise Unsolved("the formulas that solve its equations are valid at too few points")
    return recipe


def _approximate(
    found: Survey, part: Slice, why: str, random: np.random.Generator
) -> Recipe | None:
    whole_box, words = (
        part.box,
        [*shared(found, found.freedom), *_slice_words(found.chart, part.held)],
    )
    middle = {name: sum(pair) / 2 for name, pair in whole_box.items()}
    centre = middle if len(middle) == 1 else part.anchor
    for factor in (0.94, 0.75, 0.5, 0.25):
        box = shrunk(whole_box, centre, factor)
        ends = dict(part.ends)
        for name, side in itertools.product(box, (0, 1)):
            if factor < 0.9:
                ends[name, side] = "the accuracy" if len(box) == 1 else "the need for a valid box"
            elif (name, side) not in ends:  # Nothing is in the way here, so no room is needed.
                box[name] = (
                    (whole_box[name][0], box[name][1])
                    if side == 0
                    else (box[name][0], whole_box[name][1])
                )
        box = _domain.rounded(box)
        if (steps := fitted(part, box, random)) is not None:
            draft = _draft(found, box, part.anchor, part.held, steps, {})
            draft = dataclasses.replace(
                draft, shared=words, domain=[f"No closed form was found, because {why}."]
            )
            if recipe := measured(draft, ends, random):
                return recipe
    return None


def _slice_words(chart: Chart, held: Mapping[str, float]) -> list[str]:
    values = (with_unit(f"{x} = {v * chart.rate:.12g}", chart.target.unit) for x, v in held.items())
    return [f"The recipe follows the slice with {' and '.join(values)}."] * bool(held)


def _draft(
    found: Survey,
    box: Box,
    point: Point,
    held: Mapping[str, float],
    steps: list[tuple[str, sp.Expr]],
    meanings: Mapping[sp.Symbol, sp.Expr],
) -> Recipe:
    """The recipe of steps for the coordinates, in the target's unit."""
    chart, zeros = found.chart, dict.fromkeys(found.zeros, 0.0)
    rate, values = decimal(chart.rate), chart.symbolic({**zeros, **held})
    numbers = [(str(name), x * rate) for name, x in values.items() if x.is_number]
    numbers = [("s", decimal(point["s"]))] * ("s" not in box) + numbers
    if rate != 1:
        if ("kappa1", rate) not in numbers:
            numbers.append(("rate", rate))
        unit = formula.symbol("rate" if ("rate", rate) in numbers else "kappa1")
        scaled = {x: x / unit for x in map(formula.symbol, chart.names)}
        steps = [(x, f.xreplace(scaled) * unit ** int(is_rate(x))) for x, f in steps]
    # A part that is held keeps its place in a coupling whose other part is not.
    built = [
        (str(name), x + x.as_independent(*x.free_symbols, as_Add=True)[0] * (rate - 1))
        for name, x in values.items()
        if not x.is_number and x != formula.symbol(str(name))
    ]

    def in_unit(name: str, value: float) -> float:
        return float(f"{value * chart.rate ** is_rate(name):.13g}")

    waves = [step for step in steps if step[0].startswith("lambda")]
    ordered = [*numbers, *(step for step in steps if step not in waves), *built, *waves]
    return Recipe(
        chart.target,
        chart.layout,
        {x: (in_unit(x, low), in_unit(x, high)) for x, (low, high) in box.items()},
        [(name, formula.text(x)) for name, x in ordered],
        equations=statement(chart.target, chart.layout, chart.symbolic(zeros), meanings),
    )
