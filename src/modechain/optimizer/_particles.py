"""A swarm as arrays."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from modechain.optimizer.kernel import KNEE


class Particles(NamedTuple):
    """Positions, and what each is polished towards. Every array has the particles first."""

    position: np.ndarray  # (particles, 2, parameters)
    loss: np.ndarray
    spans: np.ndarray  # (particles, needs, 2): each one's own frequencies
    limits: np.ndarray  # (particles, needs, 2): and its own values
    box: np.ndarray  # (particles, 2, parameters): and its own limits on position[0]
    relative: np.ndarray  # the rest is as in `Task`
    radius: np.ndarray
    weight: np.ndarray
    damped: np.ndarray

    @property
    def size(self) -> int:
        return len(self.loss)

    def take(self, index: Any) -> "Particles":
        """Some of the particles, as a copy."""
        return Particles(*(np.array(field[index]) for field in self))

    def best(self, count: int, below: float = math.inf) -> "Particles":
        """At most `count` particles with a loss under `below`, the lowest first."""
        order = np.argsort(self.loss, kind="stable")[:count]
        return self.take(order[self.loss[order] < below])

    def capped(self, rates: np.ndarray) -> "Particles":
        """The same particles, each with a limit on its free rates."""
        reach = coordinate(rates)[:, None, None] * np.array([[-1], [1]])
        return self._replace(box=np.clip(reach, self.box[:, :1], self.box[:, 1:]))

    def unguided(self) -> "Particles":
        """The same positions under the target's own loss."""
        return self._replace(relative=np.zeros(self.size, bool), weight=np.zeros(self.size))


def join(groups: Sequence[Particles]) -> Particles:
    """All the particles of several groups."""
    return Particles(*map(np.concatenate, zip(*groups, strict=True)))


def coordinate(rate: Any) -> Any:
    """The kernel's coordinate of a signed magnitude."""
    return np.arcsinh(rate / KNEE)
