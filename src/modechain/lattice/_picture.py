"""A layout as a graph of some cells, in the paper's colours."""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

from modechain.lattice._names import BATHS, Name

Point = tuple[float, float]

REAL, COMPLEX, SQUEEZING, LOSS, GAIN = "#000000", "#1a9641", "#2166d1", "#c0392b", "#b03fc4"
PORT, AUXILIARY = "#f5a623", "#c4c4c4"
RADIUS, PITCH = 0.17, 1.3

KINDS = {
    REAL: "real $g$",
    COMPLEX: "complex $g$",
    SQUEEZING: r"squeezing $\nu$",
    LOSS: r"shared loss $\gamma$",
    GAIN: r"gain $\Gamma$",
}


class Edge(NamedTuple):
    """A cubic Bezier curve. It is dashed if it has its `own` value at an end."""

    name: Name
    colour: str
    own: bool
    points: tuple[Point, Point, Point, Point]


class Node(NamedTuple):
    """Mode m of cell j (from 0) lies at (j * PITCH, m - 1)."""

    centre: Point
    colour: str
    own: bool
    label: str


class Scene(NamedTuple):
    """All that a picture shows, whatever draws it."""

    cells: int
    modes: int
    edges: list[Edge]
    nodes: list[Node]


def scene(
    couplings: Mapping[Name, bool], modes: int, ends: Collection[Name] = (), cells: int = 3
) -> Scene:
    """At least `cells` cells, and as many as show every coupling and both ends."""
    spans = [name.reach + 1 for name in couplings] + [2 * abs(n.end) + n.reach + 1 for n in ends]
    cells = max([cells, *spans])
    own = {(name.bulk, name.place(cells)) for name in ends}
    edges = []
    for name, free in couplings.items():
        colours = {"nu": SQUEEZING, "gamma": LOSS, "gain": GAIN}
        colour = colours.get(name.kind, COMPLEX if free else REAL)
        dx, dy = name.reach * PITCH, name.l - name.k
        offsets = _arc(name, couplings, modes) if dx or dy else _loop(name, couplings, modes)
        for cell in range(cells - name.reach):
            x, y = cell * PITCH, name.k - 1.0
            a, b = ((x + u, y + v) for u, v in offsets)
            edges.append(Edge(name, colour, (name, cell) in own, ((x, y), a, b, (x + dx, y + dy))))
    lossy = {(name.k - 1, cell) for name, cell in own if name.is_loss}
    nodes = [
        Node((cell * PITCH, m), AUXILIARY if m else PORT, (m, cell) in lossy, str(m + 1))
        for cell in range(cells)
        for m in range(modes)
    ]
    return Scene(cells, modes, edges, nodes)


def _arc(name: Name, couplings: Mapping[Name, bool], modes: int) -> list[Point]:
    """A coupling's control points, bent where a straight line would hide a mode or an edge."""
    dx, dy = name.reach * PITCH, name.l - name.k
    rivals = [kind for kind in ("g", "nu", *BATHS) if name._replace(kind=kind) in couplings]
    bend = 0.28 * (rivals.index(name.kind) - (len(rivals) - 1) / 2) / math.hypot(dx, dy)
    if not dx and dy > 1:
        # Arcs alternate sides from mode to mode, so that they stay apart.
        bend = bend / 2 + min(0.22, 0.66 / dy) * (-1) ** name.k
    elif name.reach > 1 and math.gcd(name.reach, dy) > 1:
        bend = bend / 2 + (0.42 + 0.03 * name.reach) / dx * (1 if 1 < name.k == modes else -1)
    return [(dx * t - dy * bend, dy * t + dx * bend) for t in (1 / 3, 2 / 3)]


def _loop(name: Name, couplings: Mapping[Name, bool], modes: int) -> list[Point]:
    """The control points of a detuning, gain or on-site squeezing, relative to its mode."""
    side = 1 if name.kind == "nu" else -1
    if name.kind == "gain":
        angle, spread, size = math.radians(125 if name.k == 1 else -55), 0.42, 0.6
    elif 1 < name.k < modes:
        # An inner mode has room only between its upright and its diagonal edges.
        angle, spread, size = math.radians(63), 0.42, 0.66 * side
    else:
        both = all(name._replace(kind=kind) in couplings for kind in ("nu", "delta"))
        angle = (math.pi / 2 - 0.65 * side * both) * (-1 if name.k == 1 else 1)
        spread, size = 0.58, 0.76
    return [(size * math.cos(angle + t), size * math.sin(angle + t)) for t in (-spread, spread)]


def svg(picture: Scene) -> str:
    """The graph as a self-contained SVG element."""
    width, height = (picture.cells - 1) * PITCH + 1.2, picture.modes + 0.2
    names = dict.fromkeys(str(edge.name) for edge in picture.edges)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{55 * width:.0f}" '
        f'height="{55 * height:.0f}" viewBox="-60 -60 {100 * width:.0f} {100 * height:.0f}" '
        f'role="img" style="background:#fff;border-radius:6px"><title>{" ".join(names)}</title>'
    ]
    dashed = ' stroke-dasharray="9 5"'
    for edge in picture.edges:
        start, *rest = (f"{100 * x:.0f},{100 * y:.0f}" for x, y in edge.points)
        parts.append(
            f'<path d="M{start} C{" ".join(rest)}" fill="none" stroke="{edge.colour}" '
            f'stroke-width="4"{dashed * edge.own}/>'
        )
    for (x, y), fill, own, label in picture.nodes:
        parts.append(
            f'<circle cx="{100 * x:.0f}" cy="{100 * y}" r="{100 * RADIUS:.0f}" stroke="#444" '
            f'stroke-width="{2 + 2 * own}"{dashed * own} fill="{fill}"/>'
            f'<text x="{100 * x:.0f}" y="{100 * y + 7}" font-size="20" font-family="sans-serif" '
            f'text-anchor="middle">{label}</text>'
        )
    return "".join(parts) + "</svg>"
