"""The Monte Carlo run."""

import dataclasses
import sys
from collections.abc import Sequence

import numpy as np

from modechain import transport
from modechain._errors import InputError, interval, real, whole
from modechain.lattice import MAX_RATE, Lattice, checked
from modechain.runner import Progress
from modechain.symbolic import Errors
from modechain.targets import DEFAULT_CELLS, MAX_CELLS, Requirement, Target, signals
from modechain.tolerance import _specification as specification
from modechain.tolerance._disorder import KINDS, Disorder
from modechain.tolerance._growth import growth_rate
from modechain.tolerance._influence import influences
from modechain.tolerance._specification import Criterion
from modechain.tolerance._study import Study

MAX_SAMPLES = 100_000
MAX_POINTS = 10_000
MAX_GAINS = 20_000_000
MAX_ROWS = 1000

_DEFAULT_ERROR = 0.01
_BATCH = 3000  # Chains times frequencies; more would leave the processor's cache.


def simulate(
    lattice: Lattice,
    target: Target | None = None,
    *,
    cells: int | None = None,
    coupling: float | None = None,
    phase: float | None = None,
    detuning: float | None = None,
    common_coupling: float | None = None,
    common_phase: float | None = None,
    common_detuning: float | None = None,
    within_db: float | None = None,
    band: tuple[float, float] | None = None,
    omega: float | None = None,
    input: int | None = None,
    output: int | None = None,
    samples: int = 1000,
    points: int = 100,
    seed: int = 0,
    progress: bool = False,
) -> Study:
    """Draw chains with Gaussian errors, and count those that are stable and within specification.

    Parameters
    ----------
    lattice, cells
        The nominal chain. The length defaults to the longest in the target, or else 10.
    target
        Its requirements on finite chains are the specification, each at its own length. Those on
        the long chain have no meaning with disorder; `Study.unchecked` lists them.
    coupling, phase, detuning
        Standard deviations from cell to cell: of each coupling's magnitude (relative) and phase
        (radians), and of each mode's detuning (in the unit of the rates).
    common_coupling, common_phase, common_detuning
        The same for errors that all cells share. Those of the six that are not given are 0; if
        none is, all are 0.01, the detunings times the input port's rate.
    within_db, band, omega, input, output
        Unless the target limits ``gain_db`` and none of these is given, the gain must also stay
        `within_db` (1) of the nominal one over `band`. By default that is where the nominal gain
        is within 3 dB of its value at `omega`. The frequency and the modes of the ports default
        to those of the target's signals, or else to 0 and mode 1.
    samples, points, seed, progress
        The number of chains, of frequencies in each band, the seed, and whether to show a bar.

    Examples
    --------
    >>> amplifier = Lattice({"g11_1": 0.4, "g22_1": -0.1, "nu12_0": 0.421, "nu21_1": "-0.379j"})
    >>> [simulate(amplifier, cells=5, coupling=x, samples=50).yield_ for x in (0, 0.001, 0.9)]
    [1.0, 1.0, 0.0]
    """
    lattice = checked(lattice)
    if not isinstance(target, Target | None):
        raise InputError(f"expected a Target, not {type(target).__name__}; see Target.load")
    require = target.require if target else ()
    if target:
        lattice = lattice.to(target.unit)
    notes = lattice.cautions
    if target:
        lattice = lattice.widened(target.hardware.modes)
        notes += [f"The lattice is not the target's: {x}." for x in target.hardware.faults(lattice)]
    samples, points = (
        whole("samples", samples, 1, MAX_SAMPLES),
        whole("points", points, 2, MAX_POINTS),
    )
    if samples * points > MAX_GAINS:
        raise InputError(f"samples times points must be at most {MAX_GAINS:,}; lower either")
    sizes = _sizes(
        lattice, [coupling, phase, detuning, common_coupling, common_phase, common_detuning]
    )
    finite = sorted(filter(specification.is_finite, require), key=lambda n: n.quantity != "gain_db")
    lengths = {n for n in (target and target.cells, *(x.cells for x in finite)) if n}
    cells = whole(
        "cells", max(lengths, default=DEFAULT_CELLS) if cells is None else cells, 1, MAX_CELLS
    )
    lengths.add(cells)
    _check_length(lattice, max(lengths))
    disorder = Disorder(lattice, max(lengths), sizes, whole("seed", seed))

    criteria = [specification.required(n, target, lattice, points) for n in finite if target]
    asked = any(option is not None for option in (within_db, band, omega, input, output))
    if asked or not any(need.quantity == "gain_db" for need in finite):
        within = real("within_db", 1.0 if within_db is None else within_db, 0)
        band = None if band is None else interval("band", band)
        criteria[:0] = [
            specification.near_nominal(
                lattice, signal, cells, band, within, points, bool(target and target.cells)
            )
            for signal in _signals(lattice, target, omega, input, output)
        ]
    unchecked = tuple(need.text(lattice.unit) for need in require if need not in finite)
    study = _run(disorder, criteria, lengths, samples, unchecked, progress)
    return dataclasses.replace(study, notes=tuple(notes))


def _sizes(lattice: Lattice, given: Sequence[float | None]) -> dict[str, float]:
    names = [prefix + kind for prefix in ("", "common_") for kind in KINDS]
    if all(size is None for size in given):
        given = [_DEFAULT_ERROR * unit for unit in (1, 1, lattice.reference_rate)] * 2
    sizes = {}
    for name, size, limit in zip(names, given, (1, 100, MAX_RATE / 100) * 2, strict=True):
        what = f"{name} (a fraction: 0.01 is 1 %)" if name.endswith("coupling") else name
        sizes[name] = 0.0 if size is None else real(what, size, 0, limit)
    return sizes


def _check_length(lattice: Lattice, cells: int) -> None:
    size = max(
        transport.connected(lattice, mode).whole.size for mode in transport.first_modes(lattice)
    )
    # A passive chain needs no eigenvalues, which take most of a long chain's time.
    most = MAX_ROWS * (4 if transport.is_passive(lattice) else 1) // size
    if cells > most:
        raise InputError(
            f"{cells:,} disordered cells would take too long; use at most {most:,} cells of this "
            "lattice"
        )


def _signals(
    lattice: Lattice,
    target: Target | None,
    omega: float | None,
    input: int | None,
    output: int | None,
) -> list[Requirement]:
    """The target's signal paths, or the usual one, with what the caller changed."""
    paths = signals(target.require) if target else [Requirement("prefactor", min=0)]
    changed = (
        Requirement(
            "prefactor",
            min=0,
            omega=path.omega if omega is None else omega,
            direction=path.direction,
            source=path.source,
            input=transport.mode_number(lattice, "input", path.input if input is None else input),
            output=transport.mode_number(
                lattice, "output", path.output if output is None else output
            ),
        )
        for path in paths
    )
    return list(dict.fromkeys(changed))


def _run(
    disorder: Disorder,
    criteria: list[Criterion],
    lengths: set[int],
    samples: int,
    unchecked: tuple[str, ...],
    progress: bool,
) -> Study:
    """Judge every sample. The first criterion is a gain, whose curves are kept."""
    lattice, main = disorder.lattice, criteria[0]
    omega = _surroundings(lattice, main)
    nominal = transport.path_gain_db(lattice, main.path, omega)
    gains, stable = np.empty((samples, len(omega))), np.empty(samples, bool)
    misses = np.zeros((len(criteria), samples), bool)
    batch = max(1, _BATCH // len(omega))
    with Progress(samples, progress and sys.stderr.isatty()) as bar:
        for start in range(0, samples, batch):
            chosen = np.arange(start, min(start + batch, samples))
            values = disorder.draw(chosen)
            stable[chosen] = np.all([_stable(disorder, values, n) for n in lengths], axis=0)
            gains[chosen] = main.function(lattice, main.path, omega, values)
            misses[0, chosen] = main.fails(gains[chosen][:, np.isin(omega, main.omega)])
            for row, other in zip(misses[1:], criteria[1:], strict=True):
                row[chosen] = other.fails(other.function(lattice, other.path, other.omega, values))
            bar.update(len(chosen))
        ranked = influences(disorder, main)
    failures = {c.text: int((row & stable).sum()) for c, row in zip(criteria, misses, strict=True)}
    passed = stable & ~misses.any(axis=0)
    return Study(stable, passed, failures, unchecked, omega, nominal, gains, ranked, disorder, main)


def _surroundings(lattice: Lattice, gain: Criterion) -> np.ndarray:
    """The criterion's frequencies, its centre, and some on either side for the plot."""
    low, high = gain.omega[[0, -1]]
    if low == high:
        around = np.linspace(*specification.nominal_band(lattice, gain.path, low), 100)
        return np.unique(np.append(around, low))
    steps = np.linspace(0, 0.15 * (high - low), 9)[1:]
    return np.unique(np.concatenate([low - steps, gain.omega, [(low + high) / 2], high + steps]))


def _stable(disorder: Disorder, values: Errors, cells: int) -> np.ndarray:
    lattice, count = disorder.lattice, len(next(iter(values.values())))
    # No error makes a passive chain active.
    if transport.is_passive(lattice):
        return np.ones(count, bool)
    if not any(disorder.sizes.values()):
        return np.full(count, transport.stability(lattice, cells).stable)
    scale = max(sector.scale for sector in transport.all_sectors(lattice))
    return growth_rate(lattice, values, cells) < -transport.MARGIN * scale
