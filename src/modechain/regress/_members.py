"""Solving many members of a family at once: every particle has a target of its own."""

from typing import Any

import numpy as np
import threadpoolctl

from modechain.discover import _swarm
from modechain.discover._jobs import generator
from modechain.discover._problem import Particles, Problem, coordinate
from modechain.discover._solve import finish
from modechain.lattice import Lattice
from modechain.lattice._names import parse_name
from modechain.regress._family import Family
from modechain.regress._record import row
from modechain.targets._certificate import EXACT
from modechain.targets._requirement import OVERALL

Values = dict[str, float]

_STARTS = (8, 32, 256)
"""How many starts an attempt gets in each round, until one succeeds."""

_BUDGET = 4096
_CHECKS = 3


def sample(
    family: Family, seed: int, label: str, attempts: list[Values], near: list[Lattice] | None = None
) -> list[dict[str, float] | None]:
    """For each attempt a certified row, or None. `near` gives each a lattice to start around."""
    with threadpoolctl.threadpool_limits(1), np.errstate(all="ignore"):
        problem = Problem(family.target, family.layout)
        random = generator(seed, family.layout, label)
        rows: list[Any] = [None] * len(attempts)
        for starts in _STARTS[: 1 if near else None]:
            pending = [n for n, found in enumerate(rows) if found is None]
            if not pending:
                break
            owners = np.repeat(pending, min(starts, max(4, _BUDGET // len(pending))))
            swarm = _particles(problem, family, random, attempts, owners)
            if near:
                centres = np.array([problem.position(lattice) for lattice in near])[owners]
                moved = _swarm.scattered(problem, random, centres, 0.03, 1)
                swarm = swarm._replace(position=moved).unguided()
            swarm = _swarm.polish(problem, swarm, scan=False, patience=64)
            hopeful = np.flatnonzero(swarm.loss < max(1e-4, family.target.tolerance))
            hopeful = hopeful[problem.rough_growth(swarm.position[hopeful], 6) < 1e-9]
            hopeful = np.concatenate([hopeful[owners[hopeful] == n][:_CHECKS] for n in pending])
            swarm = _swarm.polish(problem, swarm.take(hopeful).unguided(), patience=48)
            good = np.flatnonzero(swarm.loss < family.target.tolerance / 2)
            good = good[np.argsort(swarm.loss[good] > EXACT, kind="stable")]
            swarm, owners = swarm.take(good), owners[hopeful][good]
            first = np.unique(owners, return_index=True)[1]
            first = first[random.random(len(first)) < (0 if near else family.widened)]
            positions = [*_widened(problem, swarm.take(first)).position, *swarm.position]
            for n, position in zip([*owners[first], *owners], positions, strict=True):
                rows[n] = rows[n] or _certified(family, attempts[n], problem.lattice(position))
        return rows


def _widened(problem: Problem, swarm: Particles) -> Particles:
    """The particles with beamsplitters and detunings scaled up and polished back, while valid.

    It takes them to the edge of the family at which the band is widest.
    """
    coherent = np.array([name.kind in ("g", "delta") for name in problem.names])
    for factor in (1.7, 1.6, 1.5, 1.4, 1.25):
        position = swarm.position.copy()
        position[:, 0] = np.arcsinh(np.sinh(position[:, 0]) * np.where(coherent, factor, 1))
        wider = _swarm.polish(problem, swarm._replace(position=position), patience=16)
        kept = wider.loss < np.maximum(swarm.loss, EXACT / 100)
        kept[kept] = problem.rough_growth(wider.position[kept], 6) < 1e-9
        swarm.position[kept], swarm.loss[kept] = wider.position[kept], wider.loss[kept]
    return swarm


def _particles(
    problem: Problem,
    family: Family,
    random: np.random.Generator,
    attempts: list[Values],
    owners: np.ndarray,
) -> Particles:
    swarm = problem.at(problem.draw(random, len(owners)))
    for n in np.unique(owners):
        needs = [need for need in family.at(attempts[n]).require if need.quantity not in OVERALL]
        for place, need in enumerate(needs):
            swarm.limits[owners == n, place] = need.limits
    # An inexact family slides to the largest rates allowed; limits of their own spread it out.
    most = family.target._hardware.max_rate
    swarm = swarm.capped(most * np.exp(random.uniform(np.log(0.03), 0, swarm.size)))
    for name in family.parameters:
        held = coordinate(np.array([attempts[n][name] for n in owners]))
        for member in family.target._hardware.group(parse_name(name)):
            swarm.box[:, :, problem.names.index(member)] = held[:, None]
    return _swarm.steered(problem, swarm, random)


def _certified(family: Family, values: Values, lattice: Lattice) -> dict[str, float] | None:
    target = family.at(values)
    certificate = target.certify(lattice)
    if not certificate.valid and any(need.quantity in OVERALL for need in target.require):
        held = {name: (values[name],) * 2 for name in family.parameters}
        problem = Problem(target.replace(bounds={**target.bounds, **held}), family.layout)
        certificate = target.certify(lattice := finish(problem, lattice))
    if not certificate.valid:
        return None
    columns = row(target, family.layout, lattice, certificate)
    asked = {name: values[name] for name in family.quantities if name != "gain_rate"}
    return columns | {name: value for name, value in asked.items() if name not in columns}
