"""The units of rates and frequencies."""

import math

from modechain._errors import check_choice

HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "rad/s": 1 / math.tau}
"""One of each unit in hertz. All but the last are of rate / 2 pi."""


def checked_unit(unit: str | None) -> str | None:
    """`unit`, if it is one or None."""
    if unit is not None:
        check_choice("unit", unit, HERTZ)
    return unit


def conversion(old: str | None, new: str | None) -> float:
    """The factor that takes a rate from one unit to another; 1 unless both are known."""
    return HERTZ[old] / HERTZ[new] if old and new else 1.0


def with_unit(text: str, unit: str | None) -> str:
    """A printed rate, followed by its unit if there is one."""
    return f"{text} {unit}" if unit else text


def in_rate(value: float, rate: float) -> float:
    """A number over `rate`. The last digits go, so that every unit gives the same result."""
    return float(f"{value / rate:.13g}")
