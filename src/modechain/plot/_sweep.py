"""S-parameters and noise against frequency, with a target's limits."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from modechain import transport
from modechain._errors import InputError
from modechain.lattice import Lattice, checked, conversion
from modechain.plot import _frequency, _style
from modechain.targets import FINITE, Requirement, Target, signal_paths

# For each column: its panel, its label, and how it is drawn.
_CURVES: dict[str, tuple[int, str, dict[str, Any]]] = {
    "s21_db": (0, "$S_{21}$, gain", {"color": _style.BLUE, "linewidth": 2}),
    "s12_db": (1, "$S_{12}$, reverse gain", {"color": _style.ORANGE}),
    "s11_db": (1, "$S_{11}$, input reflection", {"color": _style.GREEN, "linewidth": 2.2}),
    "s22_db": (1, "$S_{22}$, output reflection", {"color": _style.PURPLE, "linewidth": 1.2}),
    "added_noise": (2, "added noise", {"color": _style.DARK}),
}
_SKIRT_DB = 12


def sweep(
    lattice: Lattice,
    cells: int | None = None,
    band: tuple[float, float] | None = None,
    target: Target | None = None,
    *,
    input: int | None = None,
    output: int | None = None,
) -> Figure:
    """The curves of `transport.sweep`: gain, the other three S-parameters, and the added noise.

    The limits of a `target` are drawn in, and it gives the defaults for the length, the band and
    the modes of the ports. Without one they are 10 cells, the band of `roots`, and mode 1.

    Examples
    --------
    >>> len(sweep(Lattice({"g11_1": 1}), 4, (-3, 3)).axes)
    3
    """
    if not isinstance(target, Target | None):
        raise InputError(f"expected a Target, not {type(target).__name__}; see Target.load")
    lattice = checked(lattice).to(target.unit if target and not lattice.unit else None)
    factor = conversion(target.unit if target else None, lattice.unit)
    needs = [need for need in target.require if need.quantity in FINITE] if target else []
    main = signal_paths(target.require)[0] if target else Requirement("gain_rate", min=0)
    ports = {"input": input or main.input, "output": output or main.output}
    cells = next((need.cells for need in needs), 10) if cells is None else cells
    assert cells is not None
    edges = [factor * x for need in needs for x in need.span]
    if band is None and edges and (width := max(edges) - min(edges)):
        band = min(edges) - 0.6 * width, max(edges) + 0.6 * width
    elif band is None:
        band = tuple(_frequency.frequencies(lattice, None)[[0, -1]])
    frame = transport.sweep(lattice, cells, band, _frequency.POINTS, **ports)

    figure = _style.Sheet(figsize=(1.5 * _style.PANEL[0], 6.6), layout="constrained")
    panels = figure.subplots(3, sharex=True, height_ratios=(3, 3, 2))
    for ax, label in zip(panels, ("gain (dB)", "power ratio (dB)", "noise (quanta)"), strict=True):
        _style.axes(ax, _style.frequency_label(lattice.unit) * (ax is panels[2]), label)
    for column, (panel, label, style) in _CURVES.items():
        panels[panel].plot(frame["omega"], frame[column], label=label, **style)
    levels: list[list[float]] = [[], [], []]
    for need in needs:
        if need.cells == cells and (limited := _column(need, **ports)):
            panel = _CURVES[limited][0]
            for limit in filter(math.isfinite, need.limits):
                label = "_" if levels[panel] else "limits"
                colour = _CURVES[limited][2]["color"] if panel == 1 else _style.RED
                marker = "" if need.band else "_"
                panels[panel].plot(
                    factor * np.array(need.span),
                    [limit] * 2,
                    color=colour,
                    dashes=(4, 2),
                    lw=1.2,
                    marker=marker,
                    ms=14,
                    label=label,
                )
                levels[panel].append(limit)
    gain = frame["s21_db"].to_numpy()
    passband = gain >= gain.max() - _SKIRT_DB
    others = frame[["s11_db", "s12_db", "s22_db"]].to_numpy()
    _fit(panels[0], [*gain[passband], *levels[0]])
    floor = min([-_style.DEPTH_DB, *(limit - _SKIRT_DB for limit in levels[1])])
    _fit(panels[1], [*np.maximum(others, floor).ravel(), 0, *levels[1]])
    bottom = panels[1].get_ylim()[0]
    if below := [x for c, (n, x, _) in _CURVES.items() if n == 1 and frame[c].max() < bottom]:
        _style.note(panels[1], f"below the axis: {'; '.join(below)}")
    _fit(panels[2], [0, *frame["added_noise"][gain >= gain.max() - _SKIRT_DB / 2], *levels[2]])
    panels[0].set_xlim(band)
    if not np.isfinite(gain).any():
        _style.note(panels[0], "no signal arrives")
    elif not (verdict := transport.stability(lattice, cells)):
        _style.note(panels[0], f"{verdict.verdict}: no steady state", _style.RED)
    figure.suptitle(f"{cells:,} cell{'s' * (cells > 1)}, single tone", fontsize="medium")
    for ax in panels:
        _style.legend(ax, 4)
    return figure


def _column(need: Requirement, input: int, output: int) -> str | None:
    """The curve that a requirement limits, if it is one of those between these ports."""
    reverse = need.direction == "reverse"
    if need.signal == "idler" or need.quadrature is not None:
        return None
    if need.quantity == "reflection_db":
        column, port = ("s22_db", output) if reverse else ("s11_db", input)
        return column if need.ports[-1] == port else None
    columns = {"gain_db": "s21_db", "reverse_gain_db": "s12_db", "added_noise": "added_noise"}
    return columns.get(need.quantity) if need.ports == (input, output) and not reverse else None


def _fit(ax: Axes, values: list[float]) -> None:
    if finite := [x for x in values if math.isfinite(x)]:
        room = 0.08 * (max(finite) - min(finite)) or 1
        ax.set_ylim(min(finite) - room, max(finite) + room)
