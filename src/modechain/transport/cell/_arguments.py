"""Checks of the arguments that the functions of this package share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from modechain._errors import InputError, check_choice, whole
from modechain.lattice import MAX_RATE, Lattice, checked

MAX_CELLS = 100_000
MAX_POINTS = 20_000


def mode_number(lattice: Lattice, what: str, value: int) -> int:
    """`value` as the number of a mode of `lattice`."""
    return whole(f"{what} (a mode's number)", value, 1, checked(lattice).modes)


def cell_count(cells: int) -> int:
    """`cells` as the length of a chain."""
    return whole("cells", cells, 1, MAX_CELLS)


def frequencies(omega: ArrayLike, kinds: str = "iuf") -> np.ndarray:
    """`omega` as a flat array of finite numbers, real unless `kinds` has NumPy's c."""
    try:
        values = np.asarray(omega)
    except ValueError:
        values = np.asarray(None)
    if values.dtype.kind not in kinds:
        raise InputError(f"omega must be a real number or an array of them, not {omega!r:.60}")
    values = values.astype(complex if values.dtype.kind == "c" else float).ravel()
    if not (abs(values) <= 1000 * MAX_RATE).all():
        raise InputError(f"omega must be finite, and at most {1000 * MAX_RATE:g} in size")
    return values


def shaped(values: np.ndarray, omega: ArrayLike) -> Any:
    """`values` with the first axis in the shape of `omega`; a Python number if no axis is left."""
    values = values.reshape(np.shape(omega) + values.shape[1:])
    return values if values.ndim else values.item()


def is_reverse(direction: str) -> bool:
    """Whether `direction` is from right to left."""
    check_choice("direction", direction, ["forward", "reverse"])
    return direction == "reverse"
