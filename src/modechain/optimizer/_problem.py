"""One layout under one target, as the arrays that the kernel takes."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from modechain.lattice import Component, Lattice, Layout, flux_carriers, with_phases
from modechain.optimizer.kernel import (
    KNEE,
    PARTICLES,
    Probe,
    Shape,
    State,
    Task,
    blank_state,
    stepper,
)
from modechain.symbolic import mu_function, parameters_of
from modechain.targets import OVERALL, Requirement, Target, magnitudes, signal_paths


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


class Problem:
    """The free variables of a layout, their box, and the compiled steps that polish them.

    `needs` are the requirements that the kernel evaluates: the target's, but for the bandwidth
    and the stability margin, and then one for each port that could go dark unseen.
    """

    def __init__(self, target: Target, layout: Layout) -> None:
        self.target, self.layout = target, layout
        components = _components(target, layout)
        self.names = parameters_of(components)
        self.needs, probes = _probes(target)
        self.shape = Shape(components, probes)
        turning = [name for name, free in layout.couplings.items() if free]
        self._phases = flux_carriers(layout) if target.gauge_free else turning
        self._held = self._held_values()
        self._origin = np.zeros((2, len(self.names)))
        self.box = np.zeros((2, len(self.names)))
        columns = []
        for n, name in enumerate(self.names):
            if n in self._held:
                self._origin[:, n] = coordinate(abs(self._held[n])), np.angle(self._held[n])
                self.box[:, n] = self._origin[0, n]
                continue
            group = target.hardware.group(name)
            turns = all(other in self._phases for other in group)
            low, high = target.hardware.range(name)
            if turns or name.kind == "nu":
                low, high = magnitudes(low, high)
                low = low or -high
            self.box[:, n] = coordinate(low), coordinate(high)
            if name == group[0]:
                members = [other in group for other in self.names]
                columns += [np.outer(axis, members) for axis in np.eye(2)[: 1 + turns]]
        self.directions = np.reshape(columns, (len(columns), 2, len(self.names)))
        self.free = len(columns)
        example = self.task(self.at(self._origin[None]).take(np.zeros(PARTICLES, int)))
        self.advance = stepper(self.shape, example)

    def _held_values(self) -> dict[int, complex]:
        hardware = self.target.hardware
        present = {mode for name in self.layout.couplings for mode in (name.k, name.l)}
        held = {}
        for n, name in enumerate(self.names):
            value = hardware.value(name)
            if not name.is_loss and name not in self.layout.couplings:
                value = 0.0
            elif value is None and not any(other.k in present for other in hardware.group(name)):
                value = float(
                    np.clip(hardware.unit * (name.kind == "kappa"), *hardware.range(name))
                )
            if value is not None:
                held[n] = value
        return held

    def at(self, positions: np.ndarray) -> Particles:
        """Particles at these positions, under the target as it stands."""
        count = len(positions)
        return Particles(
            position=positions,
            loss=np.full(count, np.inf),
            spans=np.tile([need.span for need in self.needs], (count, 1, 1)),
            limits=np.tile([need.limits for need in self.needs], (count, 1, 1)),
            box=np.tile(self.box, (count, 1, 1)),
            relative=np.zeros(count, bool),
            radius=np.ones(count),
            weight=np.zeros(count),
            damped=np.zeros(count),
        )

    def task(self, swarm: Particles, scan: bool = True, margin: float = 0.0) -> Task:
        """The kernel's data for PARTICLES particles, with inequalities tightened by `margin`."""
        directions = np.zeros((self.shape.columns, 2, len(self.names)))
        directions[: self.free] = self.directions
        spans, limits, box = (np.moveaxis(x, 0, -1).copy() for x in swarm[2:5])
        room = np.minimum(np.clip(abs(limits).min(axis=1), 0.01, 1), limits[:, 1] - limits[:, 0])
        limits += margin * room[:, None] * np.array([[1], [-1]])
        for n, need in enumerate(self.needs):
            # The equations hold this port's a-dagger, whose frequencies are mirrored.
            if (need.input, 1) not in self.shape.components and not need.function:
                spans[n] = -spans[n, ::-1]
                limits[n] = -limits[n, ::-1] if need.derivative % 2 else limits[n]
        return Task(
            directions=directions,
            free=np.int64(self.free),
            low=box[0],
            high=box[1],
            spans=spans,
            limits=limits,
            cells=np.array([need.cells or 0 for need in self.needs], dtype=np.int64),
            scan=np.bool_(scan),
            relative=swarm.relative,
            radius=swarm.radius,
            weight=swarm.weight,
            damped=swarm.damped,
        )

    def start(self, swarm: Particles) -> State:
        """The kernel's state for PARTICLES new particles."""
        trial = np.moveaxis(swarm.position, 0, -1)
        return blank_state(self.shape)._replace(position=trial.copy(), trial=trial.copy())

    def place(self, variables: np.ndarray) -> np.ndarray:
        """Positions from the free variables, shaped (particles, variables)."""
        positions = self._origin + np.tensordot(variables, self.directions, 1)
        positions[:, 0] = np.clip(positions[:, 0], *self.box)
        return positions

    def variables(self, positions: np.ndarray) -> np.ndarray:
        """The inverse of `place`."""
        shares = self.directions / self.directions.sum(axis=(1, 2), keepdims=True)
        return np.tensordot(positions, shares, ((1, 2), (1, 2)))

    def variable_box(self) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and highest value of each variable; a phase has no limits."""
        low, high = self.box[:, self.directions.sum(axis=1).argmax(axis=1)]
        is_phase = self.directions[:, 1].any(axis=1)
        return np.where(is_phase, -np.inf, low), np.where(is_phase, np.inf, high)

    def draw(self, random: np.random.Generator, count: int) -> np.ndarray:
        """Random positions: log-uniform rates of either sign, and uniform phases."""
        size = (count, self.free)
        is_loss = self.directions[:, 0] @ [name.is_loss for name in self.names] > 0
        scale = random.uniform(math.log(0.15), math.log(4), (count, 1))
        rates = np.exp(scale + random.uniform(-1.2, 1.2, size)) * random.choice([-1, 1], size)
        losses = np.exp(random.uniform(math.log(0.1), math.log(40), size))
        drawn = coordinate(self.target.hardware.unit * np.where(is_loss, losses, rates))
        low, high = self.variable_box()
        ends = np.nan_to_num([low, high], posinf=np.pi, neginf=-np.pi)
        anywhere = random.uniform(ends[0], ends[1], size)
        inside = np.isfinite(low) & (low <= drawn) & (drawn <= high)
        return self.place(np.where(inside, drawn, anywhere))

    def values(self, positions: np.ndarray) -> np.ndarray:
        """The parameters, shaped (particles, parameters)."""
        return KNEE * np.sinh(positions[:, 0]) * np.exp(1j * positions[:, 1])

    def largest_rate(self, positions: np.ndarray) -> np.ndarray:
        """The largest magnitude of any parameter, for each particle."""
        return abs(self.values(positions)).max(axis=1)

    def rough_growth(self, positions: np.ndarray, cells: int) -> np.ndarray:
        """The growth rates of short chains by dense eigenvalues: a sieve, and no verdict."""
        nested = mu_function(self.shape.components)[1](*self.values(positions).T)
        neighbours = np.array([np.eye(cells, k=reach) for reach in (-1, 0, 1)])
        size = cells * len(self.shape.components)
        chains = np.einsum("rab,rklp->pakbl", neighbours, np.array(nested, dtype=complex))
        return np.linalg.eigvals(chains.reshape(-1, size, size)).real.max(axis=1)

    def lattice(self, position: np.ndarray) -> Lattice:
        """The lattice at one position, holding just the layout's parameters."""
        values = self.values(position[None])[0]
        for part in (values.real, values.imag):
            part[abs(part) < 1e-14 * abs(values)] = 0
        kept = {}
        for n, name in enumerate(self.names):
            value = self._held.get(n, values[n])
            if name in self.layout.couplings or name.kind == "kappa" or value:
                if not value.imag and name.kind != "nu":
                    # sinh does not undo arcsinh to the last digit.
                    value = np.clip(value.real, *self.target.hardware.range(name))
                kept[str(name)] = value
        return Lattice(kept, self.target.hardware.modes)

    def position(self, lattice: Lattice) -> np.ndarray:
        """The position nearest to a lattice, after a change of gauge."""
        if self.target.gauge_free:
            lattice = with_phases(lattice, self._phases)
        whole = lattice.widened(self.target.hardware.modes)
        values = np.array([whole[str(name)] for name in self.names], dtype=complex)
        turns = self.directions[:, 1].any(axis=0)
        polar = coordinate(np.where(turns, abs(values), values.real)), np.angle(values)
        return self.place(self.variables(np.array([polar])))[0]


def _components(target: Target, layout: Layout) -> tuple[Component, ...]:
    """The layout's components, with the unconnected modes added so as to share compiled code."""
    hardware = target.hardware
    modes = range(1, hardware.modes + 1)
    if not layout.phase_preserving:
        return tuple((mode, sign) for sign in (1, -1) for mode in modes)
    own = layout.components(signal_paths(target.require)[0].input)
    split = next(s for s in hardware.splits if len({s[m - 1] * sign for m, sign in own}) == 1)
    return tuple(zip(modes, split, strict=True))


def _probes(target: Target) -> tuple[list[Requirement], tuple[Probe, ...]]:
    def path(need: Requirement) -> tuple[Any, ...]:
        return need.quantity, need.span, need.direction, need.source, need.input, need.output

    needs = [need for need in target.require if need.quantity not in OVERALL]
    paths = signal_paths(target.require)
    added = [need for need in paths if path(need) not in map(path, needs)]
    probes = tuple(
        Probe(
            quantity=need.quantity,
            band=need.span[0] < need.span[1],
            limited=need.limited and n < len(needs),
            flat=need.flat,
            derivative=need.derivative,
            reverse=need.direction == "reverse",
            bulk=need.source == "bulk",
            input=need.input,
            output=need.output,
            lit=path(need) in map(path, paths),
            function=need.function,
        )
        for n, need in enumerate(needs + added)
    )
    return needs + added, probes
