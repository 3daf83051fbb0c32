"""What a disordered chain must do to count towards the yield."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from modechain._errors import InputError, counted
from modechain.lattice import Lattice, with_unit
from modechain.symbolic import Errors
from modechain.targets import FINITE, SPREAD, Requirement, Target, path_function
from modechain.tolerance._growth import growth_rate
from modechain.transport import Path, path_gain_db

Band = tuple[float, float]

_BAND_DB = 3.0
_ROUNDING = 1e-9


class Criterion(NamedTuple):
    """A quantity that must lie from `low` to `high`, or `slack` beyond, at each `omega`."""

    text: str
    function: Callable[[Lattice, Path, np.ndarray, Errors], np.ndarray]
    path: Path
    omega: np.ndarray
    low: np.ndarray | float
    high: np.ndarray | float
    slack: float = _ROUNDING
    spread: bool = False  # whether the limits are on the highest value less the lowest

    def fails(self, measured: np.ndarray) -> np.ndarray:
        """For each chain, whether it misses at any frequency."""
        if self.spread:
            measured = np.ptp(measured, axis=-1, keepdims=True)
        inside = (measured >= self.low - self.slack) & (measured <= self.high + self.slack)
        return np.asarray(~inside.all(axis=-1))


def is_finite(need: Requirement) -> bool:
    """Whether the requirement is on a chain of a given length."""
    return need.quantity in (*FINITE, "stability_margin") and need.cells is not None


def required(need: Requirement, target: Target, lattice: Lattice, points: int) -> Criterion:
    """A requirement on a finite chain, with the room that the certificate leaves a design."""
    assert need.cells
    omega = np.unique(np.linspace(*need.span, points))
    margin = need.quantity == "stability_margin"
    path, function = need.path(lattice), _margin if margin else path_function(need)
    slack = (math.sqrt(2 * target.tolerance) + _ROUNDING) * target.hardware.rate**need.dimension
    return Criterion(
        need.text(lattice.unit), function, path, omega, *need.limits, slack, need.quantity == SPREAD
    )


def _margin(lattice: Lattice, path: Path, omega: np.ndarray, values: Errors) -> np.ndarray:
    return -growth_rate(lattice, values, path.cells)[:, None]


def near_nominal(
    lattice: Lattice,
    signal: Requirement,
    cells: int,
    band: Band | None,
    within: float,
    points: int,
    tone: bool,
) -> Criterion:
    """The gain on the path of `signal` stays `within` some dB of the nominal chain's."""
    ends = (cells, 1) if signal.direction == "reverse" else (1, cells)
    source = (cells + 1) // 2 if signal.source == "bulk" else ends[0]
    path = Path(cells, signal.input, signal.output, source, ends[1], "tone" if tone else "best")
    low, high = band or nominal_band(lattice, path, signal.omega)
    omega = np.unique(np.linspace(low, high, points))
    gain = path_gain_db(lattice, path, omega)
    _check_arrives(gain, path)
    where = f"for {low:.4g} ≤ ω ≤ {high:.4g}" if high > low else f"at ω = {low:g}"
    where = with_unit(where, lattice.unit)
    text = f"{subject(path)} {where} is within {within:g} dB of the nominal one"
    return Criterion(text, path_gain_db, path, omega, gain - within, gain + within)


def subject(path: Path) -> str:
    """The gain on a path, in words."""
    modes = f" from mode {path.input} to mode {path.output}" * ((path.input, path.output) != (1, 1))
    if (path.source, path.sink) == (1, path.cells):
        return f"gain{modes} of {counted(path.cells, 'cell')}"
    return f"gain{modes} from cell {path.source} to cell {path.sink} of {path.cells}"


def nominal_band(lattice: Lattice, path: Path, omega: float) -> Band:
    """The interval around `omega` in which the gain stays within 3 dB of its value there."""
    centre = path_gain_db(lattice, path, np.array([omega]))
    _check_arrives(centre, path)
    scale = max(abs(lattice["kappa1"]), *map(abs, lattice.parameters.values()), 1e-300)

    def edge(side: int) -> float:
        steps = np.append(0, np.geomspace(1e-9, 10, 400) * scale)
        for _ in range(3):
            outside = abs(path_gain_db(lattice, path, omega + side * steps) - centre) > _BAND_DB
            if not outside.any():
                break
            first = outside.argmax()
            steps = np.linspace(steps[first - 1], steps[first], 33)
        return float(omega + side * steps[-1])

    return edge(-1), edge(1)


def _check_arrives(gain: np.ndarray, path: Path) -> None:
    if not np.isfinite(gain).any():
        raise InputError(
            f"the nominal {subject(path)} is zero, so there is nothing to compare with; check the "
            "couplings, or choose another omega, cells, input or output"
        )
