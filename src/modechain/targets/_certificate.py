"""Whether a lattice is a valid design."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from modechain import _html, transport
from modechain.lattice import Lattice, checked
from modechain.targets._hardware import Hardware
from modechain.targets._logic import period, signal_paths
from modechain.targets._measure import Check, checks
from modechain.targets._requirement import DEFAULT_CELLS, Requirement

DARK = 1e-3
EXACT = 1e-14


@dataclass(frozen=True)
class Certificate:
    """What `Target.certify` found.

    Attributes
    ----------
    checks
        Each residual: its ``subject``, the ``achieved`` value and the ``wanted`` one.
    prefactor
        The weakest prefactor on the target's signal paths.
    stability_margin
        Minus the larger of the growth rates at 10 cells and in the long chain.
    faults
        Why the lattice is not a valid design; empty if it is one.

    Examples
    --------
    >>> from modechain import Target
    >>> Target.preset("isolator").certify(Lattice({"g11_1": 1, "kappa2": 1})).faults
    ('it misses the target: ...',)
    """

    checks: tuple[Check, ...]
    prefactor: float
    stability_margin: float
    faults: tuple[str, ...]

    @property
    def loss(self) -> float:
        """Half the sum of the squared residuals."""
        return loss(self.checks)

    @property
    def valid(self) -> bool:
        """Whether the loss is below the tolerance, the port not dark and the chain stable."""
        return not self.faults

    @property
    def exact(self) -> bool:
        """Whether the design is valid with a loss below 1e-14."""
        return self.valid and self.loss < EXACT

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        return {
            "valid": self.valid,
            "exact": self.exact,
            "loss": self.loss,
            "prefactor": self.prefactor,
            "stability_margin": self.stability_margin,
            "faults": list(self.faults),
            "checks": [
                {"subject": check.subject, "achieved": check.achieved, "wanted": check.wanted}
                for check in self.checks
            ],
        }

    def _headline(self) -> str:
        verdict = "exact" if self.exact else "valid" if self.valid else "not valid"
        figures = f"prefactor {self.prefactor:.3g}, stability margin {self.stability_margin:.3g}"
        return "; ".join([f"{verdict} (loss {self.loss:.1e}, {figures})", *self.faults])

    def __str__(self) -> str:
        return "\n  ".join([self._headline(), *map(str, self.checks)])

    def _repr_html_(self) -> str:
        rows = [(check.subject, check.wanted, f"{check.achieved:.6g}") for check in self.checks]
        return _html.sections([(self._headline(), [("", "wanted", "achieved"), *rows])])


def loss(found: Sequence[Check]) -> float:
    """Half the sum of the squared residuals."""
    return math.fsum(check.residual * check.residual for check in found) / 2


def certify(
    lattice: Lattice, require: Sequence[Requirement], hardware: Hardware, tolerance: float
) -> Certificate:
    """Measure a lattice with `transport`, which shares no numerics with the optimiser."""
    lattice = checked(lattice).widened(hardware.modes)
    found = tuple(check for need in require for check in checks(need, lattice))
    faults = hardware.faults(lattice)
    if not loss(found) < tolerance:
        faults.append(f"it misses the target: {max(found, key=lambda check: abs(check.residual))}")
    paths = signal_paths(require)
    prefactors = [checks(path, lattice)[0].achieved for path in paths]
    if not all(prefactor > DARK for prefactor in prefactors):
        faults.append("the port is dark")
    elif any(period(lattice.layout, path.input) > 1 for path in paths):
        faults.append("the port is dark at some lengths, because the chain is several interleaved")
    verdicts = [transport.stability(lattice, cells) for cells in (DEFAULT_CELLS, None)]
    faults += [f"it is {verdict}" for verdict in verdicts if not verdict.stable]
    margin = 0.0 - max(verdict.growth_rate for verdict in verdicts)
    return Certificate(found, min(prefactors), margin, tuple(faults))
