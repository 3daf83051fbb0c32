"""A layout as a graph of some cells, in the paper's colours."""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from modechain.lattice._names import BATHS, Name

Point = tuple[float, float]

REAL, COMPLEX, SQUEEZING, LOSS, GAIN = "#000000", "#1a9641", "#2166d1", "#c0392b", "#b03fc4"
PORT, AUXILIARY = "#f5a623", "#c4c4c4"
RADIUS, PITCH, LETTER = 0.17, 1.3, 0.16
_MOST_NAMES, _MOST_CELLS = 30, 5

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


class Label(NamedTuple):
    """Text of the size `LETTER` on a white ground."""

    centre: Point
    text: str
    colour: str

    @property
    def size(self) -> Point:
        """The width and height of its ground."""
        return 0.6 * LETTER * len(self.text) + 0.04, 1.15 * LETTER


class Scene(NamedTuple):
    """All that a picture shows, whatever draws it. An arrow is a polygon."""

    cells: int
    modes: int
    edges: list[Edge]
    nodes: list[Node]
    arrows: list[list[Point]]
    labels: list[Label]

    @property
    def box(self) -> tuple[float, float, float, float]:
        """Left, top, width and height."""
        return -0.9, -0.8, (self.cells - 1) * PITCH + 1.8, self.modes + 0.6


def scene(
    couplings: Mapping[Name, bool],
    modes: int,
    ends: Collection[Name] = (),
    cells: int = 3,
    *,
    ports: tuple[int, int] = (1, 1),
    source: str = "end",
    length: int | None = None,
) -> Scene:
    """At least `cells` cells, and as many as show every coupling and both ends.

    A device of a short `length` is drawn whole. `ports` are the modes of the input and the output.
    """
    spans = [name.reach + 1 for name in couplings] + [2 * abs(n.end) + n.reach + 1 for n in ends]
    cells, modes = max([cells, *spans]), max(modes, *ports)
    if length and length <= max(cells, _MOST_CELLS):
        cells = length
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
    routes = [("out", complex((cells - 1) * PITCH, ports[1] - 1), 1 + 0j)]
    if source == "bulk":
        routes += [("out", complex(0, ports[1] - 1), -1 + 0j)]
        routes += [("in", complex((cells - 1) // 2 * PITCH, ports[0] - 1), -0.8 - 0.6j)]
    else:
        routes += [("in", complex(0, ports[0] - 1), -1 + 0j)]
    arrows, labels = [], []
    for word, mode, away in routes:
        near, far = mode + 0.21 * away, mode + 0.8 * away
        arrows.append(_arrow(far, near) if word == "in" else _arrow(near, far))
        middle = mode + 0.62 * away
        labels.append(Label((middle.real, middle.imag - 0.22), word, REAL))
    return Scene(cells, modes, edges, nodes, arrows, _named(edges, nodes, labels))


def _arrow(tail: complex, head: complex) -> list[Point]:
    along = (head - tail) / abs(head - tail)
    half = [-abs(head - tail) + 0.03j, -0.2 + 0.03j, -0.2 + 0.1j]
    corners = [head + along * z for z in (*half, 0j, *(z.conjugate() for z in half[::-1]))]
    return [(z.real, z.imag) for z in corners]


def _named(edges: list[Edge], nodes: list[Node], labels: list[Label]) -> list[Label]:
    """`labels`, and each coupling's name on one of its edges, where it hides least."""
    names = list(dict.fromkeys(edge.name for edge in edges))
    if not 0 < len(names) <= _MOST_NAMES:
        return labels
    t = np.linspace(0, 1, 21)[:, None]
    weights = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
    curves = weights @ np.array([edge.points for edge in edges])
    taken = [(node.centre, (2 * RADIUS, 2 * RADIUS)) for node in nodes]
    taken += [(label.centre, label.size) for label in labels]
    for name in names:
        places = []
        for n, edge in enumerate(edges):
            if edge.name != name:
                continue
            loop = edge.points[0] == edge.points[3]
            others = np.delete(curves, n, axis=0).reshape(-1, 2)
            centres, sizes = np.array(taken).transpose(1, 0, 2)
            for step in (10,) if loop else range(5, 16):
                centre = curves[n, step] + loop * 0.2 * (curves[n, step] - curves[n, 0])
                label = Label((centre[0], centre[1]), str(name), edge.colour)
                size = np.array(label.size)
                hidden = (abs(others - centre) < size / 2 + 0.03).all(axis=1).sum()
                covered = (abs(centres - centre) < (sizes + size) / 2).all(axis=1).sum()
                places.append((20 * covered + hidden + 2 * edge.own + abs(step - 10) / 10, label))
        best = min(places)[1]
        labels = [*labels, best]
        taken.append((best.centre, best.size))
    return labels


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
    left, top, width, height = picture.box
    ends = any(edge.own for edge in picture.edges) or any(node.own for node in picture.nodes)
    height += 0.2 * ends
    names = dict.fromkeys(str(edge.name) for edge in picture.edges)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{80 * width:.0f}" '
        f'height="{80 * height:.0f}" viewBox="{100 * left:.0f} {100 * top:.0f} '
        f'{100 * width:.0f} {100 * height:.0f}" role="img" font-family="sans-serif" '
        'text-anchor="middle" style="background:#fff;border-radius:6px;max-width:100%;height:auto">'
        f"<title>{' '.join(names)}</title>"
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
            f'<text x="{100 * x:.0f}" y="{100 * y + 7}" font-size="20">{label}</text>'
        )
    for arrow in picture.arrows:
        corners = " ".join(f"{100 * x:.0f},{100 * y:.0f}" for x, y in arrow)
        parts.append(f'<polygon points="{corners}" fill="{PORT}"/>')
    key = Label((left + width / 2, top + height - 0.15), "dashed: own value at an end", "#555")
    for text in picture.labels + [key] * ends:
        (x, y), (w, h) = 100 * np.array([text.centre, text.size])
        parts.append(
            f'<rect x="{x - w / 2:.0f}" y="{y - h / 2:.0f}" width="{w:.0f}" height="{h:.0f}" '
            f'fill="#fff"/><text x="{x:.0f}" y="{y + 5:.0f}" font-size="{100 * LETTER:.0f}" '
            f'fill="{text.colour}">{text.text}</text>'
        )
    return "".join(parts) + "</svg>"
