"""A target: requirements, the hardware's limits, and their file."""

import dataclasses
import html
import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import tomli_w

from modechain import _files
from modechain._errors import InputError, check_choice, real, unknown, whole
from modechain.lattice import Lattice, Layout, plain_value
from modechain.targets._certificate import Certificate, certify
from modechain.targets._hardware import Hardware
from modechain.targets._logic import check_consistent
from modechain.targets._requirement import Requirement

MAX_TARGET_MODES = 8
MAX_REQUIREMENTS = 40
PRESETS = {path.stem: path for path in sorted(Path(__file__).parent.glob("presets/*.toml"))}


@dataclass(frozen=True)
class Target:
    """The transport that a chain should give, and what the hardware allows.

    Parameters
    ----------
    modes
        One sign a mode, such as ``"+-"``: like signs meet by beamsplitters, unlike by squeezing.
        A number stands for every split, and ``"2s"`` for two modes with every coupling, which
        includes the phase-sensitive lattices.
    require
        `Requirement` objects, or dictionaries of their arguments.
    fixed, bounds, tie
        Parameters held at a value, in a range, or equal to each other.
    forbid, max_couplings, max_rate
        Couplings (or their ``:complex``) that the hardware lacks, the most names in a layout, and
        the limit on every rate without bounds of its own. Without it the search stays below
        100 kappa1, but the certificate accepts any rate.
    tolerance
        A design's loss, half the sum of its squared residuals, must stay below this.

    Examples
    --------
    >>> target = Target("+-", [Requirement("gain_rate", min=2, flat=1)], fixed={"kappa2": 1})
    >>> lattice = Lattice({"g11_1": 0.4, "g22_1": -0.1, "nu12_0": 0.421, "nu21_1": -0.379j})
    >>> target.certify(lattice).exact
    True
    >>> Target.preset("amplifier").certify(lattice).valid
    False
    """

    modes: str | int
    require: Sequence[Requirement]
    _: KW_ONLY
    name: str = "target"
    fixed: Mapping[str, complex] = field(default_factory=dict)
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    tie: Sequence[Sequence[str]] = ()
    forbid: Sequence[str] = ()
    max_couplings: int | None = None
    max_rate: float | None = None
    tolerance: float = 1e-6

    def __post_init__(self) -> None:
        def keep(**fields: Any) -> None:
            for key, value in fields.items():
                object.__setattr__(self, key, value)

        if not isinstance(self.name, str):
            raise InputError(f"name must be text in quotes, not {self.name!r}")
        keep(modes=_modes(self.modes), require=_requirements(self.require))
        if self.max_rate is not None:
            keep(max_rate=real("max_rate", self.max_rate, 1e-6, 1e6))
        keep(tolerance=real("tolerance", self.tolerance, 1e-24, 1e6))
        if self.max_couplings is not None:
            keep(max_couplings=whole("max_couplings", self.max_couplings, 1))
        keep(**self.hardware.given)
        for need in self.require:
            if max(need.input, need.output) > self.hardware.modes:
                raise InputError(f"`{need}` names a mode beyond modes = {self.modes!r}; add modes")
        check_consistent(self.require)

    @cached_property
    def hardware(self) -> Hardware:
        return Hardware(self.modes, self.fixed, self.bounds, self.tie, self.forbid, self.max_rate)

    @cached_property
    def gauge_free(self) -> bool:
        """Whether the target is blind to the gauge; not if it prescribes couplings' values."""
        hardware = self.hardware
        signed = [name for name, (low, high) in hardware.bounds.items() if low != -high]
        named = [*hardware.fixed, *(name for group in hardware.ties for name in group)]
        prescribed = any(name.is_coupling and hardware.value(name) != 0 for name in named)
        custom = any(need.function for need in self.require)
        return not (prescribed or custom or any(name.kind == "g" for name in signed))

    @classmethod
    def preset(cls, name: str) -> "Target":
        """amplifier, demultiplexer, isolator, low-noise-amplifier or squeezed-isolator."""
        check_choice("preset", name, PRESETS)
        return cls.load(PRESETS[name])

    @classmethod
    def load(cls, source: _files.PathLike) -> "Target":
        """The target in a file, or the preset of that name."""
        path = _files.as_path(source)
        if not path.is_file() and not path.suffix and str(source) == path.name:
            if str(source) not in PRESETS:
                raise unknown("preset or target file", str(source), PRESETS)
            path = PRESETS[str(source)]
        keys = [field.name for field in dataclasses.fields(cls)]
        return _files.read_toml(path, keys, lambda keys: cls._build({"name": path.stem, **keys}))

    @classmethod
    def _build(cls, content: Mapping[str, Any]) -> "Target":
        if "modes" not in content:
            raise InputError('`modes` is missing; add a line such as modes = "+-"')
        return cls(**{"require": (), **content})

    def save(self, path: _files.PathLike, *, overwrite: bool = False) -> Path:
        """Write a target file."""
        if any(need.function for need in self.require):
            raise InputError("a file cannot hold a Python function; keep this target in your code")
        content = {"format": _files.FORMAT, **self.to_dict()}
        return _files.write(path, tomli_w.dumps(content), overwrite)

    def to_dict(self) -> dict[str, Any]:
        """The keys of the target's file, as plain data."""
        content = {
            "name": self.name,
            "modes": self.modes,
            "tolerance": self.tolerance,
            "max_rate": self.max_rate,
            "max_couplings": self.max_couplings,
            "forbid": list(self.forbid),
            "tie": [list(group) for group in self.tie],
            "fixed": {name: plain_value(value) for name, value in self.fixed.items()},
            "bounds": {name: list(pair) for name, pair in self.bounds.items()},
            "require": [need.to_dict() for need in self.require],
        }
        return {key: value for key, value in content.items() if value}

    def replace(self, **changes: Any) -> "Target":
        """A copy with other values for some of the arguments."""
        for key in changes:
            check_choice("key", key, [field.name for field in dataclasses.fields(self)])
        return dataclasses.replace(self, **changes)

    def certify(self, lattice: Lattice) -> Certificate:
        """Check a lattice against the target, by methods apart from the optimiser's."""
        return certify(lattice, self.require, self.hardware, self.tolerance)

    def in_words(self) -> list[str]:
        lines = [str(need) for need in self.require]
        lines += [f"{name} = {value:g}" for name, value in self.fixed.items()]
        lines += [f"{low:g} ≤ {name} ≤ {high:g}" for name, (low, high) in self.bounds.items()]
        lines += [" = ".join(group) for group in self.tie]
        lines += [f"no {word}" for word in self.forbid]
        lines += [f"at most {self.max_couplings} couplings"] * (self.max_couplings is not None)
        return [*lines, f"stable, with no rate above {self.hardware.max_rate:g}"]

    def __str__(self) -> str:
        return "\n  ".join([f"{self.name} (modes {self.modes}):", *self.in_words()])

    def _repr_html_(self) -> str:
        items = "".join(f"<li>{html.escape(line)}</li>" for line in self.in_words())
        return f"<b>{html.escape(self.name)}</b> (modes <code>{self.modes}</code>)<ul>{items}</ul>"


def _modes(modes: Any) -> str | int:
    if not isinstance(modes, str):
        return whole("modes", modes, 1, MAX_TARGET_MODES)
    text = modes.replace("−", "-").replace(" ", "").lower()
    if re.fullmatch("[0-9]{1,3}", text):
        return _modes(int(text))
    if re.fullmatch(f"[+-]{{1,{MAX_TARGET_MODES}}}|[1-{MAX_TARGET_MODES // 2}]s", text):
        return text
    raise InputError(
        f'modes = {modes!r} is not understood; give one sign a mode ("+-"), a number (2), or for '
        f'phase-sensitive lattices "1s" to "{MAX_TARGET_MODES // 2}s". The limit is '
        f"{MAX_TARGET_MODES} modes"
    )


def _requirements(entries: Any) -> tuple[Requirement, ...]:
    if not isinstance(entries, list | tuple) or not 0 < len(entries) <= MAX_REQUIREMENTS:
        raise InputError(
            f"a target needs a list of 1 to {MAX_REQUIREMENTS} requirements; in a file, begin each "
            "with [[require]]"
        )
    out = []
    for number, entry in enumerate(entries, 1):
        try:
            out.append(entry if isinstance(entry, Requirement) else _requirement(entry))
        except InputError as error:
            raise InputError(f"requirement {number}: {error}") from None
    return tuple(out)


def _requirement(entry: Any) -> Requirement:
    for key in entry if isinstance(entry, Mapping) else ():
        if key in {field.name for field in dataclasses.fields(Target)}:
            raise InputError(f"`{key}` belongs to the whole target; move it above [[require]]")
        check_choice("key", key, [field.name for field in dataclasses.fields(Requirement)])
    if not isinstance(entry, Mapping) or "quantity" not in entry:
        raise InputError('it names no quantity; add one, such as quantity = "gain_rate"')
    return Requirement(**entry)


def as_target(target: Target | _files.PathLike) -> Target:
    """A target, from a preset's name or a file if need be."""
    return target if isinstance(target, Target) else Target.load(target)


def offered(target: Target, layout: Layout | str) -> Layout:
    """A layout that the target's hardware can build."""
    layout = Layout.parse(layout)
    if not target.hardware.offers(layout):
        raise InputError(
            f"the layout {layout} does not fit the target, whose modes are {target.modes!r}"
            f"{' and which forbids ' + ' '.join(target.forbid) if target.forbid else ''}; "
            "change either"
        )
    return layout
