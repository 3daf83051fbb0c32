"""A Pareto front of formulas."""

from matplotlib.axes import Axes
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import MaxNLocator

from modechain import formula
from modechain._errors import InputError
from modechain.plot import _style
from modechain.regress import Entry, Front

_LONGEST_LABEL = 9  # operations


def front(front: Front, ax: Axes | None = None) -> Axes:
    """Error against complexity, with the jumps marked and the pick written out.

    An exact formula has no place on the logarithmic axis, and is drawn below all the others.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from modechain import regress
    >>> data = {"g": range(1, 21), "rate": [g**2 for g in range(1, 21)]}
    >>> ax = front(regress.fit(data, "rate", engine="embedded"), Figure().subplots())
    >>> ax.get_legend_handles_labels()[1]
    ['jump', 'pick (exact, not to scale)']
    """
    if not isinstance(front, Front):
        raise InputError(f"this figure needs the result of regress.fit, not {type(front).__name__}")
    measured = [entry.error for entry in front if not entry.exact and entry.error > 0]
    floor = min(measured, default=1e-6) / 100
    points = {
        entry: (entry.complexity, entry.error if entry.error in measured else floor)
        for entry in front
    }
    pick = front.pick
    target = _drawable(formula.latex(formula.symbol(front.target))) or "the target"

    ax = _style.axes(ax, "operations", f"relative error of {target}")
    ax.step(*zip(*points.values(), strict=True), "o-", where="post", color=_style.BLUE, ms=4)
    if jumps := [point for entry, point in points.items() if entry.jump]:
        ax.plot(*zip(*jumps, strict=True), "o", color=_style.ORANGE, ms=6, label="jump")
    label = "pick" if pick.error in measured else "pick (exact, not to scale)"
    ax.plot(*points[pick], "o", color=_style.RED, ms=11, fillstyle="none", label=label)
    ax.set_yscale("log")
    ax.set_xlim(-0.5, max(front[-1].complexity, 2) + 0.5)
    ax.margins(y=0.1)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    _write_out(ax, pick)
    _style.legend(ax)
    return ax


def _write_out(ax: Axes, pick: Entry) -> None:
    """The pick's formula, in a corner that the falling steps leave free."""
    if text := pick.complexity <= _LONGEST_LABEL and _drawable(formula.latex(pick.expression)):
        x, y, side, level = (
            (0.04, 0.06, "left", "bottom") if pick.exact else (0.96, 0.94, "right", "top")
        )
        text = text.replace(r"\frac", r"\dfrac")
        ax.text(x, y, text, transform=ax.transAxes, ha=side, va=level, color=_style.RED)


def _drawable(latex: str) -> str | None:
    """The formula between dollars, or None if it needs more of LaTeX than Matplotlib knows."""
    try:
        MathTextParser("path").parse(f"${latex}$")
    except ValueError:
        return None
    return f"${latex}$"
