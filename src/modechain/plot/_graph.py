"""A layout as a graph."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import Circle, PathPatch
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D

from modechain._errors import whole
from modechain.lattice import KINDS, PITCH, RADIUS, Lattice, Layout, as_layout, scene
from modechain.plot import _style

_CURVE = [Path.MOVETO, Path.CURVE4, Path.CURVE4, Path.CURVE4]


def lattice(layout: Layout | Lattice | str, cells: int = 3, *, ax: Axes | None = None) -> Axes:
    """Some cells of a layout, or of a lattice's layout, in the colours of arXiv:2508.10693.

    Real beamsplitters and detunings are black, complex beamsplitters green and squeezing blue.
    Shared loss is red and gain purple. A loop acts on one mode, and what has its own value at an
    end is dashed. Mode 1, which carries the signal, is orange.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> lattice("g11_1 g22_1 nu12_0 nu21_1", ax=Figure().subplots()).get_xlabel()
    'cell'
    """
    shape = as_layout(layout)
    modes = layout.modes if isinstance(layout, Lattice) else shape.modes
    ends = layout.ends if isinstance(layout, Lattice) else ()
    cells, modes, curves, nodes = scene(shape.couplings, modes, ends, whole("cells", cells, 2, 20))
    ax = _style.axes(ax, "cell")
    lines: dict[bool, Any] = {
        False: {"linestyle": "-"},
        True: {"linestyle": (0, (2.5, 1.2)), "linewidth": 1.8},
    }
    for edge in curves:
        style: Any = {"linewidth": 1.8} | lines[edge.own]
        ax.add_patch(PathPatch(Path(edge.points, _CURVE), fill=False, ec=edge.colour, **style))
    for centre, fill, own, label in nodes:
        style = lines[own]
        ax.add_patch(Circle(centre, RADIUS, facecolor=fill, edgecolor=_style.DARK, **style))
        # An outline, unlike text, keeps its size relative to the circle in axes of any size.
        digits = TextPath((0, 0), label, size=1.15 * RADIUS)
        x, y = digits.get_extents().get_points().mean(axis=0)
        place = Affine2D().translate(-x, -y).scale(1, -1).translate(*centre)
        ax.add_patch(PathPatch(digits.transformed(place), facecolor="black", linewidth=0))
    for colour, kind in KINDS.items():
        if any(edge.colour == colour for edge in curves):
            detuned = kind.startswith("real") and any(n.kind == "delta" for n in shape.couplings)
            ax.plot([], [], color=colour, label=kind + (r", $\Delta$" if detuned else ""))
    steps = [cell - (cells - 1) // 2 for cell in range(cells)]
    labels = [f"$j{step:+d}$" if step else "$j$" for step in steps]
    if ends:
        ax.plot([], [], color=_style.GREY, dashes=(2.5, 1.2), label="own value at an end")
        labels = ["first", *[""] * (cells - 2), "last"]
    ax.set_xticks([cell * PITCH for cell in range(cells)], labels)
    ax.set(xlim=(-0.6, (cells - 1) * PITCH + 0.6), ylim=(modes - 0.4, -0.6))
    ax.set(yticks=[], aspect="equal", frame_on=False)
    ax.tick_params(length=0)
    _style.legend(ax)
    return ax
