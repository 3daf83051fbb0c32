"""A layout as a graph of three cells, in the paper's colours."""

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


def edges(couplings: Mapping[Name, bool], cells: int = 3) -> list[Edge]:
    """The curves of all couplings, bent where a straight line would hide a mode or an edge."""
    out = []
    for name, free in couplings.items():
        colour = SQUEEZING if name.kind == "nu" else COMPLEX if free else REAL
        for cell in range(cells - name.reach):
            x, y = cell * PITCH, name.k - 1.0
            dx, dy = name.reach * PITCH, name.l - name.k
            if not dx and not dy:
                side = (-1 if name.k == 1 else 1) * (-1 if name.kind == "nu" else 1)
                a, b = (x - 0.42, y + 0.6 * side), (x + 0.42, y + 0.6 * side)
                if name.kind == "nu" or any(name.k < max(n.k, n.l) for n in couplings) * name.k > 1:
                    a, b = (x - 0.75, y + 0.12 * side), (x - 0.25, y + 0.72 * side)
            else:
                doubled = name.kind == "nu" and name._replace(kind="g") in couplings
                bend = 0.15 * doubled + 0.2 * (not dx and abs(dy) > 1)
                a, b = ((x + dx * t - dy * bend, y + dy * t + dx * bend) for t in (1 / 3, 2 / 3))
            out.append(Edge(name, colour, cell, ((x, y), a, b, (x + dx, y + dy))))
    return out


def svg(couplings: Mapping[Name, bool], modes: int) -> str:
    """The graph as a self-contained SVG element."""
    width, height = 2 * PITCH + 1.2, modes + 0.2
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{55 * width:.0f}" '
        f'height="{55 * height:.0f}" viewBox="-60 -60 {100 * width:.0f} {100 * height:.0f}" '
        'role="img" style="background:#fff;border-radius:6px">'
        f"<title>{' '.join(map(str, couplings))}</title>"
    ]
    for edge in edges(couplings):
        start, *rest = (f"{100 * x:.0f},{100 * y:.0f}" for x, y in edge.points)
        parts.append(
            f'<path d="M{start} C{" ".join(rest)}" fill="none" stroke="{edge.colour}" '
            'stroke-width="4"/>'
        )
    for cell in range(3):
        for mode in range(modes):
            x, y = round(100 * cell * PITCH), 100 * mode
            parts.append(
                f'<circle cx="{x}" cy="{y}" r="{100 * RADIUS:.0f}" stroke="#444" stroke-width="2" '
                f'fill="{AUXILIARY if mode else PORT}"/><text x="{x}" y="{y + 7}" font-size="20" '
                f'font-family="sans-serif" text-anchor="middle">{mode + 1}</text>'
            )
    return "".join(parts) + "</svg>"
