"""The S-parameters and the noise of a chain over a band, as a table."""

import math
from typing import TYPE_CHECKING

import numpy as np

from modechain._errors import InputError, interval, whole
from modechain.lattice import HERTZ, Lattice
from modechain.transport._stability import stability
from modechain.transport.cell import MAX_POINTS
from modechain.transport.finite import (
    DECIBELS,
    path_amplitude,
    path_noise,
    path_of,
    path_port_noise,
)

if TYPE_CHECKING:
    import pandas as pd


def sweep(
    lattice: Lattice,
    cells: int,
    band: tuple[float, float],
    points: int = 401,
    *,
    input: int = 1,
    output: int = 1,
) -> "pd.DataFrame":
    """What a network analyser would show for a single tone, at `points` frequencies of `band`.

    Port 1 is mode `input` of the first cell, and port 2 is mode `output` of the last.

    Returns
    -------
    DataFrame
        ``omega``; ``s11_db``, ``s21_db``, ``s12_db`` and ``s22_db``; ``added_noise``; the phases
        ``s11_phase`` and so on, in radians for waves that go as exp(-i omega t); the forward
        ``group_delay``, in seconds if the lattice has a unit; and the ``port_noise`` that leaves
        port 1. Its ``attrs`` hold the ``unit``, and ``notes`` on what its reader should know.

    Examples
    --------
    >>> line = Lattice({"kappa1": 0, "kappa1_first": 1, "kappa1_last": 1, "g11_1": 0.5})
    >>> sweep(line, 50, (0, 0.3), 2)[["omega", "s21_db"]].round(4).abs().to_dict("list")
    {'omega': [0.0, 0.3], 's21_db': [0.0, 0.0884]}
    """
    import pandas as pd

    forward = path_of(lattice, cells, input, output, signal="tone")
    low, high = interval("band", band)
    if low == high:
        raise InputError(f"the band {low:g} to {high:g} is empty; give two different frequencies")
    omega, back = (
        np.linspace(low, high, whole("points", points, 2, MAX_POINTS)),
        forward.backwards(lattice),
    )
    paths = {"s11": forward.reflected, "s21": forward, "s12": back, "s22": back.reflected}
    found = {name: path_amplitude(lattice, path, omega) for name, path in paths.items()}
    step = 1e-7 * min(high - low, lattice.reference_rate) + 1e-11 * abs(omega)
    above, below = (path_amplitude(lattice, forward, omega + x * step).imag for x in (1, -1))
    delay = np.angle(np.exp(1j * (above - below))) / (2 * step)
    delay /= math.tau * HERTZ[lattice.unit] if lattice.unit else 1
    frame = pd.DataFrame(
        {
            "omega": omega,
            **{f"{name}_db": DECIBELS * x.real for name, x in found.items()},
            "added_noise": path_noise(lattice, forward, omega),
            **{f"{name}_phase": x.imag for name, x in found.items()},
            "group_delay": np.where(np.isfinite(found["s21"].real), delay, np.nan),
            "port_noise": path_port_noise(lattice, forward, omega),
        }
    )
    notes = lattice.cautions
    if not (verdict := stability(lattice, forward.cells)):
        notes.append(
            f"The chain is {verdict}: it has no steady state, so these numbers are formal."
        )
    if back.mirrored:
        notes.append("Port 2 carries the idler, at the opposite detuning from its own carrier.")
    frame.attrs = {"unit": lattice.unit, "notes": notes}
    return frame
