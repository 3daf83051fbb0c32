"""Which parameters a target allows, and in what ranges."""

import itertools
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from modechain._errors import InputError
from modechain.lattice import LOSSES, Lattice, Layout, Name, all_names, parse_name, parse_value
from modechain.targets._requirement import interval

_ROUNDING = 1e-9


class Hardware:
    """A target's `modes`, `fixed`, `bounds`, `tie`, `forbid` and `max_rate`, checked and joined.

    A range holds for the value of a real parameter, and for the magnitude of a complex one.
    """

    def __init__(
        self,
        modes: str | int,
        fixed: Any,
        bounds: Any,
        tie: Any,
        forbid: Any,
        max_rate: float | None,
    ) -> None:
        text = str(modes)
        self.sensitive = text.endswith("s")
        self.modes = len(text) if text[0] in "+-" else int(text[0])
        self.splits = [(1, *rest) for rest in itertools.product((1, -1), repeat=self.modes - 1)]
        if text[0] in "+-":
            self.splits = [tuple(1 if sign == text[0] else -1 for sign in text)]
        self._spelt = text
        self.fixed = {self._name(k): parse_value(k, v) for k, v in _table("fixed", fixed).items()}
        self.bounds = {
            self._name(k): interval(f"the bounds of {k}", v)
            for k, v in _table("bounds", bounds).items()
        }
        self.unit = abs(self.fixed.get(Name("kappa", 1, 1), 1.0)) or 1.0
        self.max_rate, self._capped = max_rate or 100 * self.unit, max_rate is not None
        self.ties = self._ties(tie)
        words = _words("forbid", forbid)
        barred = {name: ":" in word for word in words for name in Layout([word]).couplings}
        barred |= {self._name(word): False for word in words if ":" not in word}
        self.absent = {name for name, phase_only in barred.items() if not phase_only}
        self.real = {self._name(str(name)) for name in barred}
        self._check()
        self.given = {
            "fixed": {str(name): value for name, value in self.fixed.items()},
            "bounds": {str(name): pair for name, pair in self.bounds.items()},
            "tie": tuple(tuple(map(str, group)) for group in self.ties),
            "forbid": tuple(words),
        }

    def _name(self, text: str) -> Name:
        name = parse_name(text)
        if max(name.k, name.l) > self.modes or not self._fits([name]):
            raise InputError(
                f"there is no {name} with modes = {self._spelt!r}; remove it, or change the modes"
            )
        return name

    def _fits(self, names: list[Name]) -> bool:
        couplings = [name for name in names if name.is_coupling]
        return self.sensitive or any(
            all((split[n.k - 1] == split[n.l - 1]) == (n.kind == "g") for n in couplings)
            for split in self.splits
        )

    def _ties(self, tie: Any) -> list[tuple[Name, ...]]:
        if not isinstance(tie, list | tuple):
            raise InputError('tie must be a list of groups, such as [["kappa1", "kappa2"]]')
        if tie and all(isinstance(word, str) for word in tie):
            tie = [tie]
        groups: list[set[Name]] = []
        for words in tie:
            group = {self._name(word) for word in _words("each group of tie", words)}
            if len(group) < 2:
                raise InputError(f"the tie {words} needs at least two parameters; add one")
            joined = group.union(*(other for other in groups if other & group))
            groups = [other for other in groups if not other & group] + [joined]
        return [tuple(sorted(group)) for group in groups]

    def _check(self) -> None:
        for name, (low, _) in self.bounds.items():
            if name.kind in LOSSES and low < 0:
                raise InputError(f"the bounds of {name} are negative; a loss rate is 0 or more")
            if name.kind == "nu" and self.bounds[name][1] < 0:
                raise InputError(f"the bounds of {name} limit its magnitude; make them positive")
        for name in self.real:
            if name.kind == "nu" and name not in self.absent:
                raise InputError(f"squeezing is always complex; forbid {name} whole, or not at all")
        for name in all_names(self.modes):
            group, value, (low, high) = self.group(name), self.value(name), self.range(name)
            held = {self.fixed[other] for other in group if other in self.fixed}
            must_be_real = not name.is_coupling or name in self.real
            if (
                len(held) > 1
                or low > high
                or (value is not None and not _within(name, value, low, high))
                or (value is not None and value.imag and must_be_real)
                or (name in self.absent and self.needed(name))
            ):
                raise InputError(
                    f"fixed, bounds, tie and forbid contradict each other for "
                    f"{' = '.join(map(str, group))}; remove one of them"
                )

    def group(self, name: Name) -> tuple[Name, ...]:
        """`name` and all that are tied to it."""
        return next((group for group in self.ties if name in group), (name,))

    def value(self, name: Name) -> complex | None:
        """The value at which a parameter is held, or None if it is free."""
        group = self.group(name)
        if held := [self.fixed[other] for other in group if other in self.fixed]:
            return held[0]
        if any(other in self.bounds for other in group):
            return None
        if Name("kappa", 1, 1) in group:
            return 1.0
        return 0.0 if all(other.kind == "gamma" for other in group) else None

    def range(self, name: Name) -> tuple[float, float]:
        """The lowest and highest value of a parameter."""
        group = self.group(name)
        limit = max(self.max_rate, abs(self.value(name) or 0))
        pairs = [self.bounds[other] for other in group if other in self.bounds] or [(-limit, limit)]
        floor = [0.0] * any(other.kind in LOSSES for other in group)
        return max([pair[0] for pair in pairs] + floor), min(pair[1] for pair in pairs)

    def needed(self, name: Name) -> bool:
        """Whether the parameter cannot be zero."""
        low, high = self.range(name)
        return bool(self.value(name)) or not low <= 0 <= high

    @cached_property
    def slots(self) -> dict[Name, bool]:
        """The couplings and detunings on offer, and whether each may be complex."""
        return {
            name: name.is_coupling and name not in self.real
            for name in sorted(all_names(self.modes))
            if name.kind not in LOSSES
            and self._fits([name])
            and name not in self.absent
            and self.value(name) != 0
        }

    def offers(self, layout: Layout) -> bool:
        """Whether the layout can be built."""
        slots, couplings = self.slots, layout.couplings
        on_offer = all(name in slots and free <= slots[name] for name, free in couplings.items())
        return on_offer and self._fits(list(couplings))

    def faults(self, lattice: Lattice) -> list[str]:
        """The ways in which a lattice leaves the hardware's limits."""
        if not self.offers(lattice.layout):
            return ["it has couplings that the target does not allow"]
        present = {mode for name in lattice.layout.couplings for mode in (name.k, name.l)} | {1}
        whole = lattice.widened(self.modes)
        out = []
        for name in all_names(self.modes):
            if name.kind in LOSSES and name.k not in present:
                continue
            value, (low, high) = whole[str(name)], self.range(name)
            limited = self._capped or any(other in self.bounds for other in self.group(name))
            wanted = self.value(name)
            if wanted is None:
                wanted = whole[str(self.group(name)[0])]
            if abs(value - wanted) > _ROUNDING * (1 + abs(wanted)):
                out.append(f"{name} is {value:g}, not {wanted:g}")
            elif limited and not _within(name, value, low, high):
                out.append(f"{name} is {value:g}, outside [{low:g}, {high:g}]")
        return out


def magnitudes(low: float, high: float) -> tuple[float, float]:
    """The range of |x| for x in [low, high]."""
    return max(low, -high, 0.0), max(abs(low), abs(high))


def _within(name: Name, value: complex, low: float, high: float) -> bool:
    if value.imag or name.kind == "nu":
        value, (low, high) = abs(value), magnitudes(low, high)
    slack = _ROUNDING * (1 + abs(value))
    return low - slack <= value.real <= high + slack


def _table(what: str, content: Any) -> Mapping[str, Any]:
    if not isinstance(content, Mapping):
        raise InputError(f"{what} must be a table of parameters; in a file, begin it with [{what}]")
    return content


def _words(what: str, content: Any) -> list[str]:
    if isinstance(content, str):
        return content.replace(",", " ").split()
    if not isinstance(content, list | tuple) or not all(isinstance(x, str) for x in content):
        raise InputError(f"{what} must be a list of names in quotes, not {content!r}")
    return list(content)
