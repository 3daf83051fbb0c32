"""Ready-made lattices: textbook chains, and the few-mode isolators of arXiv:2508.10693.

Each isolator is a single cell that passes a signal from mode 1 to mode 2, so its transmission is
``transport.gain_db(device, 1, omega, input=1, output=2)``.
"""

import cmath
import inspect
import math
from collections.abc import Callable

from modechain._errors import InputError, check_choice, real
from modechain.lattice import Lattice

__all__ = [
    "bosonic_kitaev",
    "chain",
    "four_mode_isolator",
    "hatano_nelson",
    "non_hermitian_ssh",
    "non_local_loss",
    "three_mode_isolator",
]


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


def hatano_nelson(right: float = 1.5, left: float = 0.5) -> Lattice:
    """One mode a cell that hops more strongly one way (Hatano and Nelson, PRL 77, 570, 1996).

    N sites have the energies 2 sqrt(right left) cos(n pi / (N + 1)), and the generalised Brillouin
    zone is the circle of radius sqrt(right / left). It has no ports.

    Examples
    --------
    >>> from modechain import transport
    >>> round(float(abs(transport.gbz(hatano_nelson(2, 0.5))).mean()), 9)
    2.0
    """
    return Lattice.from_hamiltonian({-1: real("right", right), 1: real("left", left)})


def non_hermitian_ssh(t1: float = 1.0, t2: float = 1.0, gamma: float = 4 / 3) -> Lattice:
    """Two modes with the hoppings t1 +- gamma / 2 within a cell and t2 between cells.

    It is the model of Yao and Wang (arXiv:1803.01876). Its generalised Brillouin zone has the
    radius sqrt(|t1 - gamma / 2| / |t1 + gamma / 2|), and it has edge states at zero energy while
    |t1^2 - gamma^2 / 4| < t2^2. It has no ports.

    Examples
    --------
    >>> from modechain import transport
    >>> [len(transport.open_spectrum(non_hermitian_ssh(t1)).edge_states) for t1 in (1.2, 1.21)]
    [1, 0]
    """
    t1, t2, gamma = real("t1", t1), real("t2", t2), real("gamma", gamma)
    within = [[0, t1 + gamma / 2], [t1 - gamma / 2, 0]]
    return Lattice.from_hamiltonian({0: within, 1: [[0, 0], [t2, 0]], -1: [[0, t2], [0, 0]]})


def bosonic_kitaev(hopping: float = 1.0, pairing: float = 0.5, kappa: float = 1.0) -> Lattice:
    """One mode a cell, whose two quadratures are amplified in opposite directions.

    It is the chain of McDonald, Pereg-Barnea and Clerk (arXiv:1805.12557). Each quadrature is a
    Hatano-Nelson chain with the hoppings `hopping` +- `pairing`. While the pairing is the weaker,
    every length decays at kappa / 2; but any detuning makes a long chain unstable.

    Examples
    --------
    >>> from modechain import transport
    >>> round(transport.growth_rate(bosonic_kitaev(), 200), 9)
    -0.5
    """
    couplings = {"g11_1": -1j * real("hopping", hopping), "nu11_1": 1j * real("pairing", pairing)}
    return Lattice({"kappa1": kappa, **couplings})


def non_local_loss(
    hopping: float = 0.245, shared: float = 0.32, gain: float = 0.4, kappa: float = 0.25
) -> Lattice:
    """One mode a cell, with incoherent gain, and a bath that each two neighbours share.

    It is the directional amplifier of Wanjura, Brunelli and Nunnenkamp (arXiv:1909.11647), with a
    phase of pi / 2 between the hopping and the `shared` loss. A signal hops to the right with
    `hopping` + `shared` / 2, and to the left with `hopping` - `shared` / 2.

    Examples
    --------
    >>> from modechain import transport
    >>> round(transport.gain_db(non_local_loss(), 10), 3)
    11.988
    """
    loss = {"gamma1": 2 * real("shared", shared, 0), "gamma11_1": -1j * shared}
    return Lattice({"kappa1": kappa, "g11_1": real("hopping", hopping), "gain1": gain, **loss})


CHAINS: dict[str, Callable[..., Lattice]] = {
    "hatano-nelson": hatano_nelson,
    "non-hermitian-ssh": non_hermitian_ssh,
    "bosonic-kitaev": bosonic_kitaev,
    "non-local-loss": non_local_loss,
}


def chain(name: str, **parameters: float) -> Lattice:
    """A textbook chain by the name of its function, with hyphens. The commands take these too.

    Examples
    --------
    >>> chain("hatano-nelson", right=2) == hatano_nelson(2)
    True
    """
    check_choice("chain", name, CHAINS)
    for key in parameters:
        check_choice(f"parameter of {name}", key, inspect.signature(CHAINS[name]).parameters)
    return CHAINS[name](**parameters)


def _positive(what: str, value: float) -> float:
    if real(what, value) <= 0:
        raise InputError(f"{what} must be more than 0, not {value}")
    return float(value)
