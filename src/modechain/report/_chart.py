"""Gain curves as coordinates for an inline SVG, far cheaper than importing Matplotlib."""

import math
from typing import Any, NamedTuple

import numpy as np

from modechain import transport
from modechain.lattice import Lattice
from modechain.targets import DEFAULT_CELLS, Requirement, Target, signals

LEFT, RIGHT, TOP, BOTTOM = 46, 372, 8, 208
"""The frame, in the SVG's units."""

_POINTS = 327
_SKIRT_DB = 15
_DEPTH_DB = 40
_MOST_CHARTS = 4


class Chart(NamedTuple):
    """Path data by the name of each curve; ticks as (position, label); limits as path data."""

    caption: str
    curves: dict[str, str]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    limits: str
    below: list[str]
    """The curves that lie wholly under the frame."""
    first: int
    """The number of the first curve's style."""


def charts(lattice: Lattice, target: Target) -> list[Chart]:
    """One chart for each pair of ports and kind of source among the target's signals.

    A device has two: its gain, and its reverse gain with both reflections.
    """
    routes: dict[tuple[str, int, int], list[float]] = {}
    for path in signals(target.require):
        routes.setdefault((path.source, path.input, path.output), []).append(path.omega)
    found = [x for route, marks in routes.items() for x in _route(lattice, target, *route, marks)]
    return found[:_MOST_CHARTS]


def _route(
    lattice: Lattice, target: Target, source: str, input: int, output: int, marks: list[float]
) -> list[Chart]:
    ports: Any = {"input": input, "output": output, "signal": "tone" if target.cells else "best"}
    needs = [
        need
        for need in target.require
        if need.quantity in ("gain_db", "reverse_gain_db")
        and (need.source, need.input, need.output) == (source, input, output)
    ]
    # An odd length has a central cell.
    cells = next(
        (need.cells for need in needs if need.cells),
        target.cells or DEFAULT_CELLS + (source == "bulk"),
    )
    needs = [need for need in needs if need.cells == cells]
    centre = (cells + 1) // 2
    # The reverse signal of a target enters and leaves at the same modes as the forward one.
    backwards = any(
        (path.direction, path.source, path.input, path.output) == ("reverse", source, input, output)
        for path in signals(target.require)
    )

    def gains(omega: np.ndarray) -> np.ndarray:
        if source == "end" and not backwards:
            both = (transport.gain_db, transport.reverse_gain_db)
            return np.array([function(lattice, cells, omega, **ports) for function in both])
        ends = ((centre, cells), (centre, 1)) if source == "bulk" else ((1, cells), (cells, 1))
        return np.array(
            [transport.gain_db(lattice, cells, omega, source=a, sink=b, **ports) for a, b in ends]
        )

    scale = max(abs(lattice["kappa1"]), *map(abs, lattice.parameters.values())) or 1.0
    steps = np.geomspace(1e-5, 5, 100) * scale
    probes = np.add.outer(np.concatenate([[0], -steps, steps]), marks)
    best = gains(probes.ravel()).max(axis=0).reshape(probes.shape)
    carried = probes[best >= np.minimum(best[0], 0) - _SKIRT_DB]
    shown = np.concatenate([carried, marks, *(need.span for need in needs)])
    margin = 0.1 * np.ptp(shown) or scale
    if target.cells and any(need.band for need in needs):
        shown = np.ravel([need.span for need in needs])
        margin = 0.6 * np.ptp(shown) or scale
    band = shown.min() - margin, shown.max() + margin
    omega = np.linspace(band[0], band[1], _POINTS)
    names = ("to the right", "to the left") if source == "bulk" else ("forward", "reverse")
    curves = dict(zip(names, gains(omega), strict=True))

    route = f"from cell {centre} of {cells}" if source == "bulk" else f"of {cells} cell"
    route += "s" * (source == "end" and cells > 1)
    modes = f", from mode {input} to mode {output}" * ((input, output) != (1, 1))
    if (input, -1) in lattice.layout.components(input):
        modes += f", {transport.signal_words(ports['signal'])}"
    caption = f"Power gain {route}{modes}"
    if not target.cells or source == "bulk":
        return [_drawn(caption, omega, curves, needs)]
    frame = transport.sweep(lattice, cells, band, _POINTS, input=input, output=output)
    unwanted = {
        "reverse gain": curves.pop("reverse"),
        "input reflection": frame["s11_db"].to_numpy(),
        "output reflection": frame["s22_db"].to_numpy(),
    }
    forward = [need for need in needs if need.quantity == "gain_db"]
    others = [need for need in needs if need not in forward] + [
        need
        for need in target.require
        if (need.quantity, need.cells) == ("reflection_db", cells)
        and need.ports[-1] == (output if need.direction == "reverse" else input)
    ]
    return [
        _drawn(caption, omega, curves, forward, skirt=True),
        _drawn(f"Isolation and match {route}", omega, unwanted, others, first=2),
    ]


def _drawn(
    caption: str,
    omega: np.ndarray,
    curves: dict[str, np.ndarray],
    needs: list[Requirement],
    first: int = 1,
    skirt: bool = False,
) -> Chart:
    """With `skirt`, the axis holds the passband alone, and else it also holds 0 dB."""
    limits = [(need.span, x) for need in needs for x in need.limits if math.isfinite(x)]
    values = np.concatenate([curve[np.isfinite(curve)] for curve in curves.values()])
    lowest, peak = (values.min(), values.max()) if values.size else (0, 0)
    floor = peak - _SKIRT_DB if skirt else min(peak, 0) - _DEPTH_DB
    floor = floor if skirt else min([floor, *(x - _SKIRT_DB for _, x in limits)])
    levels = [max(floor, lowest), peak, *[0] * (not skirt), *(x for _, x in limits)]
    room = max(0.06 * np.ptp(levels), 0.1)
    x_span, y_span = (omega[0], omega[-1]), (min(levels) - room, max(levels) + room)

    def line(x: np.ndarray, y: np.ndarray) -> str:
        low, high = y_span
        # Points beyond the frame stay beyond it, where the page clips them.
        y = np.interp(y, (2 * low - high, 2 * high - low), (2 * BOTTOM - TOP, 2 * TOP - BOTTOM))
        points = zip(np.interp(x, x_span, (LEFT, RIGHT)), y, strict=True)
        return "M" + " ".join(f"{a:.1f},{b:.1f}" for a, b in points if math.isfinite(b))

    widen = 0.01 * np.ptp(x_span) * np.array([-1, 1])
    return Chart(
        caption,
        {name: line(omega, curve) for name, curve in curves.items()},
        _ticks(x_span, (LEFT, RIGHT)),
        _ticks(y_span, (BOTTOM, TOP)),
        "".join(line(span + widen * (span[0] == span[1]), np.full(2, x)) for span, x in limits),
        [name for name, curve in curves.items() if (curve < y_span[0]).all()],
        first,
    )


def _ticks(span: tuple[float, float], pixels: tuple[int, int]) -> list[tuple[float, str]]:
    """Up to seven round values."""
    low, high = span
    decade = 10.0 ** math.floor(math.log10((high - low) / 7))
    step = next(n * decade for n in (1, 2, 5, 10) if (high - low) / (n * decade) <= 7)
    values = step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)
    return [
        (round(float(np.interp(x, span, pixels)), 1), f"{x:g}".replace("-", "−")) for x in values
    ]
