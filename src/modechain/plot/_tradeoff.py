"""The trade-off between two figures of merit."""

from matplotlib.axes import Axes

from modechain.discover import Tradeoff, unit_of
from modechain.plot import _style


def tradeoff(curve: Tradeoff, ax: Axes | None = None) -> Axes:
    """The designs of a trade-off, as points joined by a line.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from modechain import discover
    >>> curve = discover.tradeoff("amplifier", "g11_1 nu12_0")
    >>> tradeoff(curve, Figure().subplots()).get_xlabel()
    'flat bandwidth (unit of the rates)'
    """
    unit = (curve.designs[0].target.unit if curve.designs else None) or "unit of the rates"
    labels = [
        _style.labelled(name.removesuffix("_db").replace("_", " "), unit_of(name, unit))
        for name in curve.merits
    ]
    frame = curve.frame
    ax = _style.axes(ax, *labels)
    ax.plot(*(frame[name] for name in curve.merits), "o-", color=_style.BLUE, markersize=4)
    return ax
