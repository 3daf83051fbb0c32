"""Centring: moving a design to where most of its disordered copies meet the target.

The yield counts chains, and so has no slope. It is smoothed for one fixed set of errors, and
climbed by least squares, while the design itself keeps to every requirement.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.optimize
import threadpoolctl

from modechain import optimizer, tolerance
from modechain.lattice import Lattice, Layout
from modechain.targets import FINITE, Target, checks
from modechain.tolerance import Margins

_SAMPLES, _POINTS = 160, 21
_FIRM = 30  # The weight of the design's own requirements, against 1 for the whole yield.
_INSIDE = 0.5  # A chain counts fully once it is this many standard deviations inside each limit.


def centre(
    target: Target, layout: Layout, start: Lattice, errors: Mapping[str, Any], seed: int, steps: int
) -> tuple[Lattice, float, float]:
    """The valid lattice with the best yield that is found, that yield, and the yield of `start`.

    Both are of 1,000 chains, other than those that the optimiser saw.
    """

    def study(lattice: Lattice, number: int, samples: int) -> tolerance.Study:
        return tolerance.simulate(lattice, target, samples=samples, seed=number, **errors)

    problem = optimizer.Problem(target, layout)
    start = problem.lattice(problem.position(start))
    margins = Margins(start, target, study(start, 2 * seed + 1, 1), _SAMPLES, _POINTS)
    others = [need for need in target.require if need.quantity not in FINITE]
    spread = margins.excess(start).std(axis=1, keepdims=True) + 1e-3
    damping = 3 * margins.growth(start).std() / problem.rate + 1e-3
    active = any(name.is_active for name in layout.couplings)

    def residuals(variables: np.ndarray, width: float) -> np.ndarray:
        position = problem.place(variables[None])
        lattice = problem.lattice(position[0])
        excess = margins.excess(lattice) / spread
        misses = np.linalg.norm(np.maximum(excess[:, 1:] + _INSIDE * width, 0), axis=0) / width
        growth = active * max(problem.rough_growth(position, margins.cells)[0] / damping + 1, 0)
        own = [x.residual for need in others for x in checks(need, lattice, problem.rate)]
        firm = [*np.maximum(excess[:, 0] + 0.2, 0) / _FIRM, growth / _FIRM, *np.clip(own, -1, 1)]
        return np.append(misses / np.hypot(1, misses) / np.sqrt(_SAMPLES), _FIRM * np.array(firm))

    low, high = problem.variable_box()
    variables = np.clip(problem.variables(problem.position(start)[None])[0], low, high)
    best, before = start, study(start, 2 * seed, 1000).yield_
    highest = before
    with threadpoolctl.threadpool_limits(1):
        for width in (3.0, 1.0, 0.4) if problem.free else ():  # Ever closer to a count of chains.
            variables = scipy.optimize.least_squares(
                residuals,
                variables,
                bounds=(low - 1e-9, high + 1e-9),
                args=(width,),
                diff_step=1e-6,
                max_nfev=steps,
            ).x
            lattice = problem.lattice(problem.place(variables[None])[0])
            if not optimizer.accept(target, lattice):
                lattice = optimizer.finish(problem, lattice)
            if (
                optimizer.accept(target, lattice)
                and (found := study(lattice, 2 * seed, 1000).yield_) > highest
            ):
                best, highest = lattice, found
    return best, highest, before
