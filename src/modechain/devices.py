"""The few-mode isolators with which arXiv:2508.10693 compares its chains (figure 5).

Each is a single cell that passes a signal from mode 1 to mode 2, so its transmission is
``transport.gain_db(device, 1, omega, input=1, output=2)``.
"""

import cmath
import math

from modechain._errors import InputError, real
from modechain.lattice import Lattice

__all__ = ["four_mode_isolator", "three_mode_isolator"]


def three_mode_isolator(kappa: float = 1.0, *, damping: float = 1e4) -> Lattice:
    """The isolator (LI): two ports, joined directly and through a damped mode.

    At omega = 0 the two paths cancel backwards and transmit 1 forwards. As the damping grows, the
    power transmission tends to 1 / (1 + omega^2 / kappa^2)^2 and the reverse one to 0.

    Parameters
    ----------
    kappa
        The rate into each of the two ports.
    damping
        The loss rate of mode 3, in units of `kappa`. With 1 the device is a circulator.

    Examples
    --------
    >>> from modechain import transport
    >>> round(transport.gain_db(three_mode_isolator(), 1, 1.0, input=1, output=2), 2)
    -6.02
    """
    kappa, damping = _positive("kappa", kappa), _positive("damping", damping)
    g = kappa * math.sqrt(damping) / 2
    losses = {"kappa1": kappa, "kappa2": kappa, "kappa3": damping * kappa}
    return Lattice({**losses, "g12_0": 0.5j * kappa, "g13_0": g, "g23_0": g})


def four_mode_isolator(
    kappa: float = 1.0, *, damping: float = 1e3, detuning: float = 1e5
) -> Lattice:
    """The isolator (LII): two ports, joined only through two oppositely detuned modes.

    The flux through the loop cancels the reverse transmission at omega = 0, and the couplings
    match both ports. The power transmission there is 1 / (1 + (damping / 2 detuning)^2). With
    1 << damping << detuning its spectrum is that of `three_mode_isolator`.

    Parameters
    ----------
    kappa
        The rate into each of the two ports.
    damping, detuning
        The loss rate of modes 3 and 4, and their distance from resonance, in units of `kappa`.

    Examples
    --------
    >>> from modechain import transport
    >>> device = four_mode_isolator(damping=2, detuning=1)
    >>> round(transport.gain_db(device, 1, input=1, output=2), 2)
    -3.01
    """
    kappa, damping = _positive("kappa", kappa), _positive("damping", damping)
    detuning = _positive("detuning", detuning)
    inverse_response = complex(damping / 2, detuning)
    g = kappa * abs(inverse_response) / math.sqrt(2 * damping)
    turn = -cmath.exp(-2j * cmath.phase(inverse_response))
    return Lattice(
        {"kappa1": kappa, "kappa2": kappa, "kappa3": damping * kappa, "kappa4": damping * kappa}
        | {"delta3": detuning * kappa, "delta4": -detuning * kappa}
        | {"g13_0": g, "g23_0": g, "g14_0": g * turn, "g24_0": g}
    )


def _positive(what: str, value: float) -> float:
    if real(what, value) <= 0:
        raise InputError(f"{what} must be more than 0, not {value}")
    return float(value)
