"""The trade-off between two figures of merit."""

from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from modechain.plot import _style

if TYPE_CHECKING:
    from modechain.discover import Tradeoff


def tradeoff(curve: "Tradeoff", ax: Axes | None = None) -> Axes:
    """The designs of a trade-off, as points joined by a line.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from modechain import discover
    >>> curve = discover.tradeoff("amplifier", "g11_1 nu12_0")
    >>> tradeoff(curve, Figure().subplots()).get_xlabel()
    'flat bandwidth / $\\\\kappa_1$'
    """
    labels = [
        name.replace("_", " ") + (" (quanta)" if name == "added_noise" else r" / $\kappa_1$")
        for name in curve.merits
    ]
    frame = curve.frame
    ax = _style.axes(ax, *labels)
    ax.plot(*(frame[name] for name in curve.merits), "o-", color=_style.BLUE, markersize=4)
    return ax
