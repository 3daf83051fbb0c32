"""A layout as a graph of three cells, in the paper's colours."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from modechain.lattice._names import Name

Point = tuple[float, float]

REAL, COMPLEX, SQUEEZING = "#000000", "#1a9641", "#2166d1"
PORT, AUXILIARY = "#f5a623", "#c4c4c4"
RADIUS = 0.17


class Edge(NamedTuple):
    """A cubic Bezier curve. Mode m of cell j (from 0) lies at (j * PITCH, m - 1)."""

    name: Name
    colour: str
    cell: int
    points: tuple[Point, Point, Point, Point]


PITCH = 1.3


def edges(couplings: Mapping[Name, bool], modes: int, cells: int = 3) -> list[Edge]:
    """The curves of all couplings, bent where a straight line would hide a mode or an edge."""
    out = []
    for name, free in couplings.items():
        colour = SQUEEZING if name.kind == "nu" else COMPLEX if free else REAL
        side = 1 if name.kind == "nu" else -1
        dx, dy = name.reach * PITCH, name.l - name.k
        if dx or dy:
            doubled = name._replace(kind="g" if name.kind == "nu" else "nu") in couplings
            bend = 0.14 * side * doubled / math.hypot(dx, dy)
            if not dx and dy > 1:
                # Arcs alternate sides from mode to mode, so that they stay apart.
                bend = bend / 2 + min(0.22, 0.66 / dy) * (-1) ** name.k
            offsets = [(dx * t - dy * bend, dy * t + dx * bend) for t in (1 / 3, 2 / 3)]
        else:
            offsets = _loop(name, couplings, modes)
        for cell in range(cells - name.reach):
            x, y = cell * PITCH, name.k - 1.0
            a, b = ((x + u, y + v) for u, v in offsets)
            out.append(Edge(name, colour, cell, ((x, y), a, b, (x + dx, y + dy))))
    return out


def nodes(modes: int, cells: int = 3) -> list[tuple[Point, str, str]]:
    """The centre, the colour and the label of every mode."""
    return [
        ((cell * PITCH, mode), AUXILIARY if mode else PORT, str(mode + 1))
        for cell in range(cells)
        for mode in range(modes)
    ]


def _loop(name: Name, couplings: Mapping[Name, bool], modes: int) -> list[Point]:
    """The control points of a detuning or on-site squeezing, relative to its mode."""
    side = 1 if name.kind == "nu" else -1
    if 1 < name.k < modes:
        # An inner mode has room only between its upright and its diagonal edges.
        angle, spread, size = math.radians(63), 0.42, 0.66 * side
    else:
        both = all(name._replace(kind=kind) in couplings for kind in ("nu", "delta"))
        angle = (math.pi / 2 - 0.65 * side * both) * (-1 if name.k == 1 else 1)
        spread, size = 0.58, 0.76
    return [(size * math.cos(angle + t), size * math.sin(angle + t)) for t in (-spread, spread)]


def svg(couplings: Mapping[Name, bool], modes: int) -> str:
    """The graph as a self-contained SVG element."""
    width, height = 2 * PITCH + 1.2, modes + 0.2
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{55 * width:.0f}" '
        f'height="{55 * height:.0f}" viewBox="-60 -60 {100 * width:.0f} {100 * height:.0f}" '
        'role="img" style="background:#fff;border-radius:6px">'
        f"<title>{' '.join(map(str, couplings))}</title>"
    ]
    for edge in edges(couplings, modes):
        start, *rest = (f"{100 * x:.0f},{100 * y:.0f}" for x, y in edge.points)
        parts.append(
            f'<path d="M{start} C{" ".join(rest)}" fill="none" stroke="{edge.colour}" '
            'stroke-width="4"/>'
        )
    for (x, y), fill, label in nodes(modes):
        parts.append(
            f'<circle cx="{100 * x:.0f}" cy="{100 * y}" r="{100 * RADIUS:.0f}" stroke="#444" '
            f'stroke-width="2" fill="{fill}"/><text x="{100 * x:.0f}" y="{100 * y + 7}" '
            f'font-size="20" font-family="sans-serif" text-anchor="middle">{label}</text>'
        )
    return "".join(parts) + "</svg>"


KINDS = {
    REAL: "real $g$",
    COMPLEX: "complex $g$",
    SQUEEZING: r"squeezing $\nu$",
}
