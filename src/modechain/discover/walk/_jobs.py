"""The units of work of a search, and how many a layout gets."""

import math
from typing import Any, NamedTuple

import numpy as np
import threadpoolctl

from modechain.discover.results import describe
from modechain.lattice import Lattice, Layout
from modechain.runner import generator
from modechain.targets import Target

EFFORTS = ("quick", "normal", "thorough")
OPTIMIZERS = ("swarm", "pyswarms")


# Each turn: the effort from which it is taken, its starts, and the loss that some particle must
# have reached before. A higher effort only appends turns, so it continues a lower one.
_TURNS = {
    "swarm": (
        ("quick", 384, math.inf),
        ("normal", 768, 1e-5),
        ("normal", 1024, math.inf),
        ("normal", 2048, 2e-4),
        ("thorough", 4096, math.inf),
        ("thorough", 8192, 1e-3),
        *[("thorough", 16384, 1e-4)] * 2,
    ),
    # Ends treble the variables, so most layouts are given up after a short look.
    "swarm with ends": (
        ("quick", 128, math.inf),
        ("quick", 400, 0.06),
        ("normal", 512, 0.01),
        ("normal", 1024, 1e-3),
        ("thorough", 1024, math.inf),
        *[("thorough", 2048, 0.03)] * 3,
    ),
    # A start is one run of the whole swarm here; the paper gives a layout twenty.
    "pyswarms": (
        ("quick", 1, math.inf),
        *[("normal", 1, math.inf)] * 3,
        *[("thorough", 1, math.inf)] * 16,
    ),
}


class Job(NamedTuple):
    """Starts on one layout: random ones, or around the design `near` of a larger layout."""

    layout: Layout
    turn: str
    starts: int
    near: Lattice | None = None


def next_job(
    target: Target, layout: Layout, effort: str, optimizer: str, records: dict[str, dict[str, Any]]
) -> Job | None:
    """The layout's next job after those in `records`, or None if it has had its share."""
    if any("design" in record for record in records.values()):
        return None
    lowest = min((record["lowest"] for record in records.values()), default=0.0)
    begun = max(map(int, records), default=-1)
    turns = _TURNS[optimizer + " with ends" * (optimizer == "swarm" and target.ends > 0)]
    for turn, (least, starts, needed) in enumerate(turns):
        allowed = EFFORTS.index(least) <= EFFORTS.index(effort)
        if turn > begun and allowed and lowest < max(needed, 10 * target.tolerance):
            return Job(layout, str(turn), starts)
    return None


def run_job(target: Target, seed: int, optimizer: str, job: Job) -> dict[str, Any]:
    """The journal's record of a job. Only the process that does it imports JAX.

    It holds the certified ``design``; or else the ``lowest`` loss of any particle, and the
    ``closest`` stable lattice with its ``loss`` if there was one.
    """
    from modechain.optimizer import attempt

    random = generator(seed, job.layout, job.turn)
    record = {"layout": str(job.layout), "turn": job.turn, "starts": job.starts}
    with threadpoolctl.threadpool_limits(1), np.errstate(all="ignore"):
        found = attempt(target, job.layout, optimizer, random, job.starts, job.near)
        if found.design:
            return record | {"design": describe(target, job.layout, found.design).to_dict()}
    closest = found.closest and {"closest": found.closest.to_dict(), "loss": found.loss}
    return record | {"lowest": min(found.lowest, 1e300)} | (closest or {})
