"""The main figures of a lattice, together."""

import dataclasses
import math
from typing import Any

from modechain import _html
from modechain._errors import real
from modechain.lattice import Lattice, checked
from modechain.transport._extrema import bandwidth
from modechain.transport._stability import stability
from modechain.transport.cell import cell_count
from modechain.transport.finite import added_noise, gain_db, reflection_db, reverse_gain_db
from modechain.transport.long import gain_rate, prefactor, reverse_gain_rate, ripple_rate, winding


@dataclasses.dataclass(frozen=True, repr=False)
class Analysis:
    """What `analyze` found, from mode 1 to mode 1. It prints as a table.

    Each figure has the name of the function that gives it. Those that end in ``_long`` are the
    `stability` of the long chain. `winding` is None on a band, and `complete` is that of
    `Stability`.

    Examples
    --------
    >>> result = analyze(Lattice({"g11_1": 1}))
    >>> result.verdict, result.to_dict()["winding"]
    ('stable', 0)
    """

    omega: float
    cells: int
    gain_rate: float
    reverse_gain_rate: float
    prefactor: float
    ripple_rate: float
    winding: int | None
    bandwidth: float
    growth_rate_long: float
    verdict_long: str
    stable_long: bool
    gain_db: float
    reverse_gain_db: float
    reflection_db: float
    added_noise: float
    growth_rate: float
    verdict: str
    stable: bool
    complete: bool
    phase_preserving: bool

    def to_dict(self) -> dict[str, Any]:
        """The figures by name, with the `notes`."""
        return {**dataclasses.asdict(self), "notes": self.notes}

    @property
    def notes(self) -> list[str]:
        """What a reader must know to take the figures rightly."""
        notes = {
            "The chain is unstable: it has no steady state, so its gain and noise are formal.": (
                self.verdict == "unstable"
            ),
            "A long enough chain is unstable.": self.stable and self.verdict_long == "unstable",
            "Marginal: an excitation neither grows nor decays, within rounding.": (
                "marginal" in (self.verdict, self.verdict_long)
            ),
            "It counts as stable, because nothing can grow in a passive lattice.": (
                (self.stable and self.verdict == "marginal")
                or (self.stable_long and self.verdict_long == "marginal")
            ),
            "This frequency is on a band of the periodic chain, so it has no winding number.": (
                self.winding is None
            ),
            "Phase-sensitive: gain and noise are those of the most amplified quadrature.": (
                not self.phase_preserving
            ),
            "At this length the growth rate is from the eigenvalues at the top of the spectrum.": (
                not self.complete
            ),
        }
        return [note for note, applies in notes.items() if applies]

    def _sections(self) -> dict[str, dict[str, str]]:
        where = f"at omega = {self.omega:g}"
        return {
            f"Long chain, {where}": {
                "gain rate": _number(self.gain_rate, "per cell"),
                "reverse gain rate": _number(self.reverse_gain_rate, "per cell"),
                "prefactor": _number(self.prefactor),
                "ripple rate": _number(self.ripple_rate, "per cell"),
                "winding number": "on a band" if self.winding is None else str(self.winding),
                "bandwidth": _number(self.bandwidth),
                "growth rate": _growth(self.growth_rate_long, self.verdict_long),
            },
            f"{self.cells:,} cell{'s' * (self.cells > 1)}, {where}": {
                "gain": _decibels(self.gain_db),
                "reverse gain": _decibels(self.reverse_gain_db),
                "reflection": _decibels(self.reflection_db),
                "added noise": _number(self.added_noise, "quanta"),
                "growth rate": _growth(self.growth_rate, self.verdict),
            },
        }

    def __repr__(self) -> str:
        parts = [
            "\n".join([title, *(f"  {name:<19}{value}" for name, value in rows.items())])
            for title, rows in self._sections().items()
        ]
        return "\n\n".join([*parts, "\n".join(self.notes)]).rstrip()

    def _repr_html_(self) -> str:
        table = _html.sections((title, rows.items()) for title, rows in self._sections().items())
        return table + "".join(f"<p>{note}</p>" for note in self.notes)


def analyze(lattice: Lattice, omega: float = 0.0, cells: int = 10) -> Analysis:
    """Rates, topology, stability, gain and noise at one frequency, from mode 1 to mode 1.

    Examples
    --------
    >>> lattice = Lattice({"g11_1": 0.4, "g22_1": -0.1, "nu12_0": 0.421, "nu21_1": "-0.379j"})
    >>> print(analyze(lattice))
    Long chain, at omega = 0
      gain rate          2.01394 per cell
    ...
    10 cells, at omega = 0
      gain               68.80 dB
    ...
    """
    lattice, omega, cells = checked(lattice), real("omega", omega), cell_count(cells)
    rate, long, finite = gain_rate(lattice, omega), stability(lattice), stability(lattice, cells)
    return Analysis(
        omega=omega,
        cells=cells,
        gain_rate=rate,
        reverse_gain_rate=reverse_gain_rate(lattice, omega),
        prefactor=prefactor(lattice, omega),
        ripple_rate=ripple_rate(lattice, omega),
        winding=winding(lattice, omega),
        bandwidth=bandwidth(lattice),
        growth_rate_long=long.growth_rate,
        verdict_long=long.verdict,
        stable_long=long.stable,
        gain_db=gain_db(lattice, cells, omega),
        reverse_gain_db=reverse_gain_db(lattice, cells, omega),
        reflection_db=reflection_db(lattice, cells, omega),
        added_noise=added_noise(lattice, cells, omega),
        growth_rate=finite.growth_rate,
        verdict=finite.verdict,
        stable=finite.stable,
        complete=finite.complete,
        phase_preserving=(1, -1) not in lattice.layout.components(1),
    )


def _number(value: float, unit: str = "") -> str:
    return "undefined" if math.isnan(value) else f"{value:.6g} {unit}".rstrip()


def _decibels(value: float) -> str:
    return "none (-inf dB)" if value == -math.inf else f"{round(value, 2) + 0.0:,.2f} dB"


def _growth(rate: float, verdict: str) -> str:
    return f"{0 if verdict == 'marginal' else rate:.6g} ({verdict})"
