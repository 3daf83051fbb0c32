"""What the search asks of a design beyond its certificate: that it is not on a knife's edge."""

import numpy as np
from scipy.special import factorial

from modechain import transport
from modechain.lattice import Lattice
from modechain.targets import ASYMPTOTIC, Certificate, Requirement, Target, signal_paths
from modechain.transport import driven, is_passive, smallest, taylor

_RESOLUTION = 0.005


def accept(target: Target, lattice: Lattice) -> Certificate | None:
    """The certificate of a valid design that is smooth at its signals and robustly stable."""
    if not (is_resolved(target, lattice) and (certificate := target.certify(lattice)).valid):
        return None
    if is_passive(lattice):
        return certificate
    if certificate.stability_margin < 1e-3 and lattice.layout.phase_preserving:
        reach = 1 + 4 * sum(map(abs, lattice.parameters.values()))
        if smallest(lambda omega: transport.gap(lattice, omega), lattice, -reach, reach)[1] < 1e-4:
            return None
    return certificate if all(transport.stability(lattice, cells) for cells in (30, 60)) else None


def is_resolved(target: Target, lattice: Lattice) -> bool:
    """Whether no band or resonance lies within 0.005 kappa1 of a frequency with a requirement.

    Next to such a feature, values and derivatives at one frequency say nothing about a real signal.
    """
    if not any(need.quantity in ASYMPTOTIC and not need.band for need in target.require):
        return True
    return all(_is_smooth(lattice, path) for path in signal_paths(target.require))


def _is_smooth(lattice: Lattice, path: Requirement) -> bool:
    radius = _RESOLUTION * abs(lattice["kappa1"] or 1)
    circle = path.omega + radius * np.append(0, np.exp(2j * np.pi * np.arange(16) / 16))
    for sector in driven(lattice, path.input).sectors:
        # Off the bands this sum is analytic, so its mean on a circle is its central value.
        sums = sector.roots(circle)[:, : sector.size].sum(axis=1)
        if not abs(sums[1:].mean() - sums[0]) < 1e-7:
            return False
    steps = np.array([0, -1.3, 1.3]) * radius
    ends = {"input": path.input, "output": path.output}
    for series in taylor(
        lattice, path.omega + steps, 8, direction=path.direction, source=path.source, **ends
    ):
        predicted = np.polynomial.polynomial.polyval(steps, series[:, 0] / factorial(range(9)))
        if not np.all(abs(predicted - series[0]) < 1e-7 * np.maximum(series[0], 1)):
            return False
    return True
