"""The quantities of a requirement for one lattice, from `transport`."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from modechain import transport
from modechain.lattice import Lattice, all_names
from modechain.targets._requirement import ASYMPTOTIC, FINITE, SPREAD, Requirement
from modechain.transport import smallest, taylor

_remembered = functools.lru_cache(maxsize=16)(taylor)


class Check(NamedTuple):
    """One residual of the loss: what was measured, and the interval that it should lie in."""

    subject: str
    achieved: float
    low: float
    high: float

    @property
    def residual(self) -> float:
        """How far the value lies outside the interval, with its sign; infinite if undefined."""
        if self.low <= self.achieved <= self.high:
            return 0.0
        if math.isnan(self.achieved):
            return math.inf
        return self.achieved - (self.low if self.achieved < self.low else self.high)

    @property
    def wanted(self) -> str:
        """The interval in a few characters."""
        if self.low == self.high:
            return f"{self.low:g}"
        sides = [
            f"{sign} {x:g}" for sign, x in (("≥", self.low), ("≤", self.high)) if abs(x) < 1e300
        ]
        return ", ".join(sides)

    def __str__(self) -> str:
        return f"{self.subject} is {self.achieved:.6g} (wanted {self.wanted})"


def checks(need: Requirement, lattice: Lattice) -> list[Check]:
    """The residuals of one requirement. Over a band they are of the worst frequency."""
    low, high = need.limits
    subject = need.subject(need.derivative)
    if need.band:
        values = curve(need, lattice)

        def extreme(sign: int) -> float:
            found = smallest(
                lambda w: sign * values(w), lattice, *need.span, port=need.input, cells=need.cells
            )
            return sign * found[1] if found[1] < math.inf or need.quantity == "gap" else math.nan

        if need.quantity == SPREAD:
            return [Check(subject, extreme(-1) - extreme(1), low, high)]
        lowest = [Check(f"lowest {subject}", extreme(1), low, math.inf)] if low > -math.inf else []
        highest = (
            [Check(f"highest {subject}", extreme(-1), -math.inf, high)] if high < math.inf else []
        )
        return lowest + highest
    if need.quantity in ASYMPTOTIC:
        series = _series(need, lattice, need.omega)
        out = [Check(subject, float(series[need.derivative]), low, high)] * need.limited
        return out + [
            Check(need.subject(n), float(series[n]), 0, 0) for n in range(1, need.flat + 1)
        ]
    if need.quantity == "bandwidth":
        value = transport.bandwidth(lattice, direction=need.direction, port=need.input)
    elif need.quantity == "stability_margin":
        value = -transport.growth_rate(lattice, need.cells)
    else:
        value = curve(need, lattice)(np.array([need.omega]))[0]
    return [Check(subject, float(value), low, high)]


def curve(need: Requirement, lattice: Lattice) -> Callable[[np.ndarray], np.ndarray]:
    """The requirement's quantity as a function of an array of frequencies."""
    if need.function:
        return lambda omega: _custom(need, lattice, omega)
    if need.quantity == "gain_rate" and not need.derivative:
        return lambda omega: transport.gain_rate(
            lattice, omega, direction=need.direction, port=need.input
        )
    if need.quantity in ASYMPTOTIC:
        return lambda omega: _series(need, lattice, omega)[need.derivative]
    function = getattr(transport, "gain_db" if need.quantity == SPREAD else need.quantity)
    if need.quantity not in FINITE:
        return lambda omega: function(lattice, omega, port=need.input)
    if need.quantity == "reflection_db":
        return lambda omega: function(lattice, need.cells, omega, port=need.input)
    return lambda omega: function(lattice, need.cells, omega, input=need.input, output=need.output)


def _series(need: Requirement, lattice: Lattice, omega: float | np.ndarray) -> np.ndarray:
    order = max(need.flat, need.derivative)
    path = {key: getattr(need, key) for key in ("direction", "source", "input", "output")}
    if isinstance(omega, float):
        # Several requirements tend to share a frequency, and one series serves them all.
        rate, prefactor = _remembered(lattice, omega, max(order, 3), **path)
    else:
        rate, prefactor = taylor(lattice, omega, order, **path)
    return prefactor if need.quantity == "prefactor" else rate


def _custom(need: Requirement, lattice: Lattice, omega: np.ndarray) -> np.ndarray:
    import jax

    assert need.function
    with jax.enable_x64(True):
        values = {
            str(name): jax.numpy.asarray(lattice[str(name)], complex if name.is_coupling else float)
            for name in all_names(lattice.modes)
        }
        return np.asarray(jax.vmap(need.function, in_axes=(None, 0))(values, omega))
