"""The units of work of a search, and how many a layout gets."""

import hashlib
import math
from typing import Any, NamedTuple

import numpy as np

from modechain.lattice import Lattice, Layout
from modechain.targets import Target

EFFORTS = ("quick", "normal", "thorough")
OPTIMIZERS = ("swarm", "pyswarms")

PROMISING = 1e-3
"""A layout on which no particle gets below this loss is given fewer starts."""

# Each turn: the effort from which it is taken, its starts, and the loss that some particle must
# have reached before. A higher effort only appends turns, so it continues a lower one.
_TURNS = {
    "swarm": (
        ("quick", 384, math.inf),
        ("normal", 768, PROMISING / 100),
        ("normal", 1024, math.inf),
        ("normal", 2048, PROMISING / 5),
        ("thorough", 4096, math.inf),
        ("thorough", 8192, PROMISING),
        *[("thorough", 16384, PROMISING / 10)] * 2,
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
    for turn, (least, starts, needed) in enumerate(_TURNS[optimizer]):
        allowed = EFFORTS.index(least) <= EFFORTS.index(effort)
        if turn > begun and allowed and lowest < max(needed, 10 * target.tolerance):
            return Job(layout, str(turn), starts)
    return None


def run(target: Target, seed: int, optimizer: str, job: Job) -> dict[str, Any]:
    """Do a job. Only the process that does so imports JAX."""
    from modechain.discover._solve import attempt

    head = {"layout": str(job.layout), "turn": job.turn, "starts": job.starts}
    return head | attempt(target, seed, optimizer, job)


def generator(seed: int, *labels: object) -> np.random.Generator:
    """Random numbers that depend on the seed and the labels, and not on who asks or when."""
    digest = hashlib.sha256(repr([str(label) for label in labels]).encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:8])])
