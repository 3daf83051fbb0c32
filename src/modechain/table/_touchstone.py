"""Writing S-parameters as a Touchstone file, which circuit simulators read."""

from pathlib import Path
from typing import Any

import numpy as np

from modechain import _files
from modechain._errors import InputError, real
from modechain.lattice import HERTZ, checked_unit
from modechain.table._columns import as_frame, floats

_ORDER = ("s11", "s21", "s12", "s22")


def write_touchstone(
    sweep: Any,
    path: _files.PathLike,
    carrier: float,
    *,
    unit: str | None = None,
    overwrite: bool = False,
) -> Path:
    """Write the table of `transport.sweep` as a two-port Touchstone file (.s2p).

    Its frequencies are `carrier` + omega, both in the lattice's unit. Give `unit` if the table has
    lost it, as by a round trip through CSV. Touchstone's waves go as exp(+j omega t), so every
    phase changes its sign.

    Examples
    --------
    >>> import tempfile
    >>> from modechain import Lattice, transport
    >>> sweep = transport.sweep(Lattice({"g11_1": 1}, unit="MHz"), 3, (-2, 2))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     "# HZ S RI R 50" in write_touchstone(sweep, f"{folder}/a.s2p", 6000).read_text()
    True
    """
    frame = as_frame(sweep)
    if not (unit := checked_unit(unit or frame.attrs.get("unit"))):
        raise InputError(
            'Touchstone needs frequencies in hertz; give the lattice a unit, such as unit = "MHz"'
        )
    frequencies = (real("carrier", carrier) + floats(frame, "omega")) * HERTZ[unit]
    if not (np.diff(frequencies, prepend=-1e-300) > 0).all():
        raise InputError(
            f"with a carrier of {carrier:g} {unit} the frequencies are not positive and rising; "
            f"give the frequency that omega = 0 stands for, in {unit}"
        )
    columns = [frequencies]
    for name in _ORDER:
        with np.errstate(over="ignore"):
            size, phase = 10 ** (floats(frame, f"{name}_db") / 20), floats(frame, f"{name}_phase")
        if not np.isfinite(size).all():
            raise InputError(f"{name} is too large for a Touchstone file; use fewer cells")
        columns += [size * np.cos(phase), -size * np.sin(phase)]
    comments = [
        f"modechain: a single tone around {carrier:g} {unit}",
        *frame.attrs.get("notes", ()),
    ]
    lines = [f"! {' '.join(str(text).split())}" for text in comments] + ["# HZ S RI R 50"]
    lines += [" ".join(map(repr, row)) for row in np.transpose(columns).tolist()]
    return _files.write(path, "\n".join(lines).encode("ascii", "replace") + b"\n", overwrite)
