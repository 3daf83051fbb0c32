"""The optimiser of arXiv:2508.10693: the global-best swarm of PySwarms, without polishing."""

import contextlib
import os
import threading
from collections.abc import Iterator
from typing import Any
from unittest import mock

import numpy as np

from modechain.optimizer._particles import Particles, coordinate, join
from modechain.optimizer._problem import Problem
from modechain.optimizer.kernel import KNEE

_OPTIONS = {"c1": 0.2, "c2": 0.9, "w": 0.9}
_SWARM = 50
_STEPS = 5000
_WORST = 1e12  # PySwarms fails when every cost is infinite.

_one_at_a_time = threading.Lock()


class _Solved(Exception):
    """Ends a run, which PySwarms cannot do at a given cost."""


def candidates(problem: Problem, random: np.random.Generator, runs: int) -> Particles:
    """The best position of each of `runs` runs."""
    return join([_run(problem, random) for _ in range(runs)]).best(runs)


def _run(problem: Problem, random: np.random.Generator) -> Particles:
    low, _ = problem.variable_box()
    is_rate = np.isfinite(low)
    best = problem.at(problem.draw(random, 1))

    def evaluated(swarm: Particles) -> np.ndarray:
        # Without free variables a step is one evaluation of the residuals.
        task = problem.task(swarm, margin=1e-3)._replace(free=np.int64(0))
        return problem.advance(task, problem.start(swarm), 1).loss

    def cost(points: np.ndarray) -> np.ndarray:
        nonlocal best
        positions = problem.place(np.where(is_rate, coordinate(points), points))
        swarm, lanes = problem.at(positions), np.arange(problem.lanes)
        parts = [swarm.take((n + lanes) % _SWARM) for n in range(0, _SWARM, problem.lanes)]
        loss = np.concatenate(list(map(evaluated, parts)))[:_SWARM]
        loss += np.maximum(problem.rough_growth(positions, 10) + 1e-3 * active, 0) ** 2 * 1e3
        loss[np.isnan(loss)] = np.inf
        if loss.min() < best.loss[0]:
            best = swarm.take([loss.argmin()])._replace(loss=loss.min(keepdims=True))
        if best.loss[0] < problem.target.tolerance / 2:
            raise _Solved
        return np.minimum(loss, _WORST)

    active = any(name.is_active for name in problem.layout.couplings)
    start = problem.variables(problem.draw(random, _SWARM))
    start = np.where(is_rate, KNEE * np.sinh(start), start)
    with _contained(int(random.integers(2**32))) as pyswarms, contextlib.suppress(_Solved):
        swarm = pyswarms.single.GlobalBestPSO(_SWARM, problem.free, _OPTIONS, init_pos=start)
        swarm.optimize(cost, _STEPS, verbose=False)
    return best


@contextlib.contextmanager
def _contained(seed: int) -> Iterator[Any]:
    """PySwarms, kept from writing report.log, from replacing the logging set-up and from
    disturbing NumPy's global generator."""
    with (
        _one_at_a_time,
        mock.patch("logging.config.dictConfig"),
        mock.patch.dict(os.environ, {"LOG_CFG": ""}),
    ):
        state = np.random.get_state()  # noqa: NPY002
        np.random.seed(seed)  # noqa: NPY002
        try:
            import pyswarms

            yield pyswarms
        finally:
            np.random.set_state(state)  # noqa: NPY002
