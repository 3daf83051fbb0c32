"""Inverse design: an amplifier for a given gain rate and bandwidth."""

import math
import warnings

import numpy as np
import scipy.optimize

from modechain import transport
from modechain._errors import real
from modechain.lattice import Lattice, checked_unit, in_rate, with_unit
from modechain.targets import DEFAULT_CELLS, Requirement, Target

# The paper's value first. Towards 1/2 the rules become exact, and the chain marginal.
_INNER_SQUEEZING = (0.421, 0.46, 0.485, 0.495, 0.499, 0.4999)


class Unreachable(ValueError):
    """No stable amplifier was found for a gain rate and a bandwidth; it says what is reachable.

    Examples
    --------
    >>> try:
    ...     design(2, 2)
    ... except Unreachable as error:
    ...     print(error)
    a gain rate of 2 with a bandwidth of 2 is past the limit ... bandwidth below 1.333, ...
    """


def design(
    gain_rate: float, bandwidth: float, *, kappa: float = 1.0, unit: str | None = None
) -> Lattice:
    """A stable, flat amplifier ``g11_1 g22_1 nu12_0 nu21_1`` with both ports' rates `kappa`.

    The construction rules give a start, which is polished until the gain rate at omega = 0 and the
    bandwidth are met to 1e-6, and then certified. `bandwidth` and `kappa` are in `unit`. It warns
    if ten cells of the chain attenuate, as they do for a low rate over a wide band.

    Raises
    ------
    Unreachable
        Unless ``bandwidth * (gain_rate - 1 / gain_rate) < 2 * kappa``, and the chain is stable at
        every length from 10 cells up.

    Examples
    --------
    >>> lattice = design(gain_rate=2, bandwidth=1)
    >>> round(transport.gain_rate(lattice), 6), round(transport.bandwidth(lattice), 6)
    (2.0, 1.0)
    """
    s, kappa = real("the gain rate", gain_rate, 0, 1e6), real("kappa", kappa, 1e-12, 1e13)
    width = in_rate(real("the bandwidth", bandwidth, 0, 1e6 * kappa), kappa)

    def rate(value: float, digits: int = 4) -> str:
        return with_unit(f"{value * kappa:.{digits}g}", unit)

    unit, asked = (
        checked_unit(unit),
        f"a gain rate of {s:.10g} with a bandwidth of {rate(width, 10)}",
    )
    if s <= 1 or width < 1e-6:
        raise Unreachable(
            f"{asked} is no amplifier; ask for a rate above 1 and a bandwidth from {rate(1e-6)}"
        )
    widest, highest = 2 / (s - 1 / s), 1 / width + math.hypot(1, 1 / width)
    if width >= widest:
        raise Unreachable(
            f"{asked} is past the limit bandwidth * (s - 1/s) < 2 kappa. Reachable are this rate "
            f"with a bandwidth below {rate(widest)}, or this bandwidth with a rate below "
            f"{highest:.4g}"
        )
    needs = [Requirement("gain_rate", value=s), Requirement("bandwidth", value=width)]
    target = Target("+-", needs, tolerance=(5e-7 * min(1, width)) ** 2 / 2)
    # A narrow band needs a start closer to the exact rules, in proportion to its width squared.
    for inner in (*_INNER_SQUEEZING, *(0.5 - x * min(width, 1) ** 2 for x in (1e-3, 1e-4, 1e-5))):
        lattice = _polished(s, width, inner)
        # With equal kappas and a closed gap, the least error in fabrication would end the gain.
        if lattice and target.certify(lattice).valid and transport.gap(lattice) > 0:
            if (gain := transport.gain_db(lattice, DEFAULT_CELLS)) < 0:
                warnings.warn(
                    f"this chain attenuates at {DEFAULT_CELLS} cells, where its gain is {gain:.1f} "
                    "dB; use more cells, a higher gain rate or a narrower band",
                    stacklevel=2,
                )
            return lattice.scaled(kappa).to(unit)
    raise Unreachable(
        f"no valid amplifier was found for {asked}, which is {width / widest:.2%} of the limit; "
        f"try a bandwidth nearer to {rate(widest / 2)}"
    )


def _polished(s: float, width: float, inner: float) -> Lattice | None:
    """The lattice with this `nu12_0` that has the gain rate, no curvature, and the bandwidth."""

    def lattice(logarithms: np.ndarray) -> Lattice:
        large, small, outer = np.exp(np.clip(logarithms, -30, 12))
        values = {"g11_1": large, "g22_1": -small, "nu12_0": inner, "nu21_1": -1j * outer}
        return Lattice({"kappa1": 1, "kappa2": 1, **values})

    def residuals(logarithms: np.ndarray) -> np.ndarray:
        trial = lattice(logarithms)
        rate, curvature = (transport.gain_rate(trial, derivative=n) for n in (0, 2))
        misses = [rate - s, curvature * (width / 2) ** 2, (transport.bandwidth(trial) / width - 1)]
        return np.nan_to_num(np.array(misses) / [s - 1, s - 1, 1], nan=1e3, posinf=1e3, neginf=1e3)

    small = width / 2 / (1 + s * s)
    start = np.log([s * s * small, small, 0.5 - inner + (s * s - 1) * small])
    found = scipy.optimize.least_squares(residuals, start, xtol=1e-13, gtol=None, max_nfev=30)
    return lattice(found.x) if found.cost < 1e-12 else None
