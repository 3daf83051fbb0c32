"""A layout under a target whose numbers range."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from modechain._errors import InputError, real, unknown
from modechain.discover._search import as_target, offered
from modechain.lattice import Layout
from modechain.lattice._names import LOSSES, all_names, parse_name
from modechain.targets import Requirement, Target
from modechain.targets._requirement import interval


@dataclass(frozen=True)
class Family:
    """`quantities` are ranges of what the target asks for, and `parameters` of the lattice."""

    target: Target
    layout: Layout
    quantities: dict[str, tuple[float, float]]
    parameters: dict[str, tuple[float, float]]
    widened: float

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        return self.quantities | self.parameters

    def at(self, values: Mapping[str, float]) -> Target:
        """The target with these values of the varied quantities."""
        require = [
            _with(need, values[need.quantity])
            if need.quantity in self.quantities and _adjustable(need)
            else need
            for need in self.target.require
        ]
        return self.target.replace(require=require)


def family(
    target: Any, layout: Layout | str, vary: Any, fixed: Any, widened: float = 0.0
) -> Family:
    """The checked arguments of `dataset`."""
    target = as_target(target)
    layout = offered(target, layout)
    vary, fixed = vary or {}, fixed or {}
    if not isinstance(vary, Mapping) or not isinstance(fixed, Mapping):
        raise InputError('vary and fixed are dictionaries, such as vary={"gain_rate": (1, 3)}')
    asked = [need.quantity for need in target.require if _adjustable(need)]
    own = [
        str(name)
        for name in all_names(target._hardware.modes)
        if name.kind in LOSSES or name in layout.couplings
    ]
    for name in vary:
        if name not in (*asked, *own):
            raise unknown("name to vary", name, [*asked, *own])
        if name in fixed:
            raise InputError(f"{name} is both varied and fixed; choose one")
    for name in fixed:
        if str(parse_name(name)) not in own:
            raise unknown("parameter of this layout", name, own)
    ranges = {name: interval(f"the range of {name}", pair) for name, pair in vary.items()}
    parameters = {name: pair for name, pair in ranges.items() if name in own}
    target = target.replace(
        fixed={name: x for name, x in target.fixed.items() if name not in parameters} | {**fixed},
        bounds={name: x for name, x in target.bounds.items() if name not in fixed} | parameters,
    )
    quantities = {name: pair for name, pair in ranges.items() if name in asked}
    out = Family(target, layout, quantities, parameters, real("widened", widened, 0, 1))
    for end in (0, 1):
        out.at({name: pair[end] for name, pair in ranges.items()})
    return out


def _adjustable(need: Requirement) -> bool:
    return need.limited and not need.derivative


def _with(need: Requirement, number: float) -> Requirement:
    """The requirement with another value or limit. A range between min and max keeps its width."""
    if need.value is not None:
        return dataclasses.replace(need, value=number, min=None, max=None)
    if need.min is None:
        return dataclasses.replace(need, max=number)
    upper = None if need.max is None else number + need.max - need.min
    return dataclasses.replace(need, min=number, max=upper)
