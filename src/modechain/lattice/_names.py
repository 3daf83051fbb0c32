"""The names of parameters: `g12_0`, `nu21_1`, `delta1`, `kappa2`, `gamma1`."""

import functools
import itertools
import re
from typing import NamedTuple

from modechain._errors import InputError, unknown

MAX_MODES = 32
LOSSES = ("kappa", "gamma")

_ON_SITE = re.compile(r"(delta|kappa|gamma)([0-9]{1,4})")
_COUPLING = re.compile(r"(g|nu)(?:([0-9])([0-9])|([0-9]{1,4})_([0-9]{1,4}))_([0-9]{1,4})")


class Name(NamedTuple):
    """A parameter that joins mode `k` of a cell with mode `l` of the cell `reach` further on."""

    kind: str
    k: int
    l: int
    reach: int = 0

    def __str__(self) -> str:
        if not self.is_coupling:
            return f"{self.kind}{self.k}"
        between = "_" if max(self.k, self.l) > 9 else ""
        return f"{self.kind}{self.k}{between}{self.l}_{self.reach}"

    @property
    def is_coupling(self) -> bool:
        """True for beamsplitters and squeezing, False for detunings and losses."""
        return self.kind in ("g", "nu")

    @property
    def latex(self) -> str:
        """The symbol as the paper writes it."""
        letter = {"g": "g", "delta": r"\Delta"}.get(self.kind, "\\" + self.kind)
        if not self.is_coupling:
            return f"{letter}_{{{self.k}}}"
        between = "," if max(self.k, self.l) > 9 else ""
        return f"{letter}_{{{self.k}{between}{self.l}}}^{{({self.reach})}}"


def all_names(modes: int) -> list[Name]:
    """Every parameter of a cell with this many modes."""
    span = range(1, modes + 1)
    return [Name(kind, k, k) for kind in (*LOSSES, "delta") for k in span] + [
        Name(kind, k, l, reach)
        for kind, k, l, reach in itertools.product(("g", "nu"), span, span, (0, 1))
        if reach or k < l or (k == l and kind == "nu")
    ]


@functools.lru_cache(maxsize=8192)
def parse_name(text: str) -> Name:
    """The meaning of a name, or an error that suggests the right spelling."""
    if match := _ON_SITE.fullmatch(str(text)):
        name = Name(match[1], int(match[2]), int(match[2]))
    elif match := _COUPLING.fullmatch(str(text)):
        name = Name(match[1], int(match[2] or match[4]), int(match[3] or match[5]), int(match[6]))
    else:
        modes = max([2, *map(int, re.findall("[0-9]", str(text)))])
        raise unknown("name", text, map(str, all_names(modes)))
    if not 1 <= min(name.k, name.l) <= max(name.k, name.l) <= MAX_MODES:
        raise InputError(f"{text}: modes are counted from 1, up to {MAX_MODES}")
    if name.reach > 1:
        raise InputError(f"{text}: couplings reach the same cell (_0) or the next one (_1)")
    if name.reach == 0 and name.k > name.l:
        swapped = Name(name.kind, name.l, name.k)
        value = " with the conjugate value" if name.kind == "g" else ""
        raise InputError(f"{text}: within a cell the lower mode is first; write {swapped}{value}")
    if name.kind == "g" and name.reach == 0 and name.k == name.l:
        raise InputError(f"{text} is a detuning; write delta{name.k}")
    return name
