"""What follows from the requirements alone: contradictions, and what a layout must offer."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

from modechain._errors import InputError
from modechain.lattice import Layout, layout_of
from modechain.targets._requirement import ASYMPTOTIC, SPREAD, Requirement

Limits = tuple[float, float]


def check_consistent(require: Sequence[Requirement]) -> None:
    """Refuse requirements that no lattice can meet together."""
    for a, b in itertools.combinations(require, 2):
        if _measurement(a) == _measurement(b) and _overlap(a.span, b.span):
            ours, theirs = _demands(a), _demands(b)
            if not all(_overlap(ours[n], theirs[n]) for n in ours.keys() & theirs.keys()):
                raise InputError(f"`{a}` contradicts `{b}`; change or remove one of them")
    for at in _meetings(require):
        forward, reverse = _limits(at, "gain_rate"), _limits(at, "gain_rate", "reverse")
        gap = _limits(at, "gap")
        upper = (_inverse(reverse[1]), _inverse(reverse[0]))
        if not _overlap(upper, (forward[0] + gap[0], forward[1] + gap[1])):
            law = "1 / reverse gain rate = gain rate + gap, and the gap is not negative"
        elif _limits(at, "lower_gap")[0] > forward[1]:
            law = "the lower gap cannot exceed the gain rate"
        else:
            continue
        involved = [f"`{n}`" for n in at if n.quantity in ("gain_rate", "gap", "lower_gap")]
        raise InputError(f"{' and '.join(involved)} contradict each other: {law}; change one")


def needs_gain(require: Sequence[Requirement], tolerance: float) -> bool:
    """Whether every design within the tolerance amplifies, which a passive lattice cannot."""
    unity = {"gain_rate": 1, "gain_db": 0, "reverse_gain_db": 0, "reflection_db": 0, "bandwidth": 0}
    return any(
        need.limits[0] - math.sqrt(2 * tolerance) >= unity.get(need.quantity, math.inf)
        for need in require
        if not need.derivative
    )


def amplified_ports(require: Sequence[Requirement], tolerance: float) -> set[int]:
    """The inputs at which every design within the tolerance has a gain rate above 1."""
    unity = {"gain_rate": 1, "bandwidth": 0}
    return {
        need.input
        for need in require
        if need.limits[0] - math.sqrt(2 * tolerance) > unity.get(need.quantity, math.inf)
        and not need.derivative
    }


def cannot_wind(layout: Layout, port: int) -> bool:
    """Whether det(H(k) - omega) lies on a straight line, so that no gain rate exceeds 1.

    It does if k enters through one real function: the hopping of one mode, or the squared size
    of the couplings between two modes that nothing else joins.
    """
    reached = dict(layout.components(port))
    names = [name for name in layout.couplings if name.k in reached and name.is_coupling]
    if not layout.phase_preserving or any(name.kind not in ("g", "nu") for name in names):
        return False
    for k, l in {(name.k, name.l) for name in names}:
        rest = layout_of({name: False for name in names if {name.k, name.l} != {k, l}})
        parted = k == l or l not in dict(rest.components(k))
        if parted and not (period(rest, k) or period(rest, l)):
            return True
    return False


def is_even(layout: Layout) -> bool:
    """Whether the chain transmits forwards at omega as it does backwards at -omega.

    It does if it has no detunings, and its sites form two sets with couplings only between them.
    """
    names = [name for name in layout.couplings if not name.is_rate]
    if not layout.phase_preserving or any(name.kind not in ("g", "nu") for name in names):
        return False
    return any(
        all((side[name.k] + side[name.l] + side[0] * name.reach) % 2 for name in names)
        for side in itertools.product((0, 1), repeat=layout.modes + 1)
    )


def least_gain_db(require: Sequence[Requirement], tolerance: float) -> float:
    """The gain below which a design attenuates: 0 for an amplifier, and else 1 dB of loss."""
    return 0.0 if needs_gain(require, tolerance) else -1.0


def needs_direction(require: Sequence[Requirement], tolerance: float) -> bool:
    """Whether no design within the tolerance is reciprocal.

    A reciprocal lattice has the same gain both ways. Its gain rate s is therefore at most 1, and
    its gap is 1/s - s.
    """
    slack = math.sqrt(2 * tolerance)
    if any(need.quantity == "bandwidth" and need.limits[0] >= slack for need in require):
        return True
    for at in _meetings(require):
        forward, reverse = _limits(at, "gain_rate"), _limits(at, "gain_rate", "reverse")
        low, high = max(forward[0], reverse[0]) - slack, min(forward[1], reverse[1]) + slack
        if low > min(high, 1) or (low > 0 and 1 / low - low < _limits(at, "gap")[0] - slack):
            return True
        for a, b in itertools.product(at, at):
            same_path = len({(x.output, x.cells, x.signal, x.quadrature) for x in (a, b)}) == 1
            pair = (a.quantity, b.quantity) == ("gain_db", "reverse_gain_db")
            if pair and same_path and not _overlap(a.limits, b.limits, 2 * slack):
                return True
    return False


def prescribes_rate(need: Requirement) -> bool:
    """Whether a requirement asks for a wave that follows a rate, and does not just forbid one."""
    blocked = need.limits[1] <= 0 and not need.derivative
    asked = bool(need.flat or need.limits[0] > -math.inf)
    return need.quantity in ASYMPTOTIC and asked and not blocked


def signal_paths(require: Sequence[Requirement]) -> list[Requirement]:
    """For each path and frequency at which the port must not be dark, its prefactor.

    They are those with a prescribed rate or prefactor; or else with a least gain in decibels; or
    else the first requirement's, forwards. The first is the target's main signal.
    """

    def path(need: Requirement, direction: str, swapped: bool = False) -> Requirement:
        ports = (need.ports or (1,))[:: -1 if swapped else 1]
        where: Any = {"omega": sum(need.span) / 2, "input": ports[0], "output": ports[-1]}
        return Requirement("prefactor", min=0, direction=direction, source=need.source, **where)

    least = [need for need in require if need.limits[0] > -math.inf]
    paths = [path(n, n.direction) for n in require if prescribes_rate(n)]
    paths = paths or [
        *(path(need, "forward") for need in least if need.quantity == "gain_db"),
        *(path(need, "reverse", True) for need in least if need.quantity == "reverse_gain_db"),
    ]
    first = next((need for need in require if need.ports), require[0])
    return list(dict.fromkeys(paths)) or [path(first, "forward")]


def period(layout: Layout, port: int) -> int:
    """Every how many cells a signal from `port` can meet that mode again; 0 if it never does."""
    offsets = {port: 0}
    for _, name in itertools.product(range(layout.modes), layout.couplings):
        for here, there, step in ((name.k, name.l, name.reach), (name.l, name.k, -name.reach)):
            if here in offsets:
                offsets.setdefault(there, offsets[here] + step)
    reached = [name for name in layout.couplings if name.k in offsets]
    return math.gcd(*(offsets[name.l] - offsets[name.k] - name.reach for name in reached))


def _inverse(rate: float) -> float:
    return 1 / rate if rate else math.inf


def _measurement(need: Requirement) -> tuple[object, ...]:
    path: tuple[object, ...] = (need.source, need.output) * (need.quantity != "gain_rate")
    path += (need.band,) * (need.quantity == SPREAD)
    return (
        need.quantity,
        need.function,
        need.direction,
        need.input,
        need.cells,
        *path,
        need.signal or "best",
        need.quadrature,
    )


def _demands(need: Requirement) -> dict[int, Limits]:
    return {need.derivative: need.limits} | dict.fromkeys(range(1, need.flat + 1), (0.0, 0.0))


def _overlap(a: Limits, b: Limits, slack: float = 1e-12) -> bool:
    return max(a[0], b[0]) <= min(a[1], b[1]) + slack


def _meetings(require: Sequence[Requirement]) -> list[list[Requirement]]:
    """The sets of requirements on values that hold at one frequency and port."""
    plain = [need for need in require if not need.derivative]
    return [
        [n for n in plain if n.span[0] <= need.span[0] <= n.span[1] and n.input == need.input]
        for need in plain
    ]


def _limits(at: list[Requirement], quantity: str, direction: str = "forward") -> Limits:
    pairs = [n.limits for n in at if (n.quantity, n.direction) == (quantity, direction)]
    return max([0.0, *(p[0] for p in pairs)]), min([math.inf, *(p[1] for p in pairs)])


def signals(require: Sequence[Requirement]) -> list[Requirement]:
    """The paths on which a target's signals travel."""
    paths = signal_paths(require)
    # A gain rate is the same from any cell, so it does not by itself ask for a signal at the end.
    sources = {need.source for need in require if need.quantity in ("prefactor", "gain_db")}
    return [path for path in paths if path.source in sources] or paths
