"""A layout as a graph."""

from matplotlib.axes import Axes
from matplotlib.patches import Circle, PathPatch
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D

from modechain._errors import whole
from modechain.lattice import KINDS, PITCH, RADIUS, Lattice, Layout, as_layout, edges, nodes
from modechain.plot import _style

_CURVE = [Path.MOVETO, Path.CURVE4, Path.CURVE4, Path.CURVE4]


def lattice(layout: Layout | Lattice | str, cells: int = 3, *, ax: Axes | None = None) -> Axes:
    """Some cells of a layout, or of a lattice's layout, in the colours of arXiv:2508.10693.

    Real beamsplitters and detunings are black, complex beamsplitters green and squeezing blue.
    A loop is a detuning or on-site squeezing. Mode 1, which carries the signal, is orange.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> lattice("g11_1 g22_1 nu12_0 nu21_1", ax=Figure().subplots()).get_xlabel()
    'cell'
    """
    shape = as_layout(layout)
    modes = layout.modes if isinstance(layout, Lattice) else shape.modes
    cells = whole("cells", cells, 2, 20)
    curves = edges(shape.couplings, modes, cells)

    ax = _style.axes(ax, "cell")
    for edge in curves:
        curve = Path(edge.points, _CURVE)
        ax.add_patch(PathPatch(curve, fill=False, edgecolor=edge.colour, linewidth=1.8))
    for centre, fill, label in nodes(modes, cells):
        # An outline, unlike text, keeps its size relative to the circle in axes of any size.
        digits = TextPath((0, 0), label, size=1.15 * RADIUS)
        x, y = digits.get_extents().get_points().mean(axis=0)
        ax.add_patch(Circle(centre, RADIUS, facecolor=fill, edgecolor=_style.DARK))
        place = Affine2D().translate(-x, -y).scale(1, -1).translate(*centre)
        ax.add_patch(PathPatch(digits.transformed(place), facecolor="black", linewidth=0))
    for colour, kind in KINDS.items():
        if any(edge.colour == colour for edge in curves):
            detuned = kind.startswith("real") and any(n.kind == "delta" for n in shape.couplings)
            ax.plot([], [], color=colour, label=kind + (r", $\Delta$" if detuned else ""))
    steps = [cell - (cells - 1) // 2 for cell in range(cells)]
    labels = [f"$j{step:+d}$" if step else "$j$" for step in steps]
    ax.set_xticks([cell * PITCH for cell in range(cells)], labels)
    ax.set(xlim=(-0.6, (cells - 1) * PITCH + 0.6), ylim=(modes - 0.4, -0.6))
    ax.set(yticks=[], aspect="equal", frame_on=False)
    ax.tick_params(length=0)
    _style.legend(ax)
    return ax
