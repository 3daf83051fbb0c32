"""Which design to build, and why."""

import math
from collections.abc import Sequence

from modechain._errors import counted
from modechain.discover.results._design import Design


def choose(designs: Sequence[Design]) -> int | None:
    """The place of the valid design that comes first by the rule that `reasons` states."""

    def rank(n: int) -> tuple[bool, int, int, float]:
        design = designs[n]
        figures = design.rows[design.layout]
        margin = figures.get("stability_margin", math.nan)
        margin = -math.inf if math.isnan(margin) else float(f"{margin:.6g}")
        return bool(figures["caution"]), len(design.layout), design.driven, -margin

    return min((n for n, design in enumerate(designs) if design.valid), key=rank, default=None)


def reasons(designs: Sequence[Design]) -> list[str]:
    """The advice in one sentence, followed by those that give its grounds."""
    if (n := choose(designs)) is None:
        return ["No design can be recommended, because none is valid any longer."] * bool(designs)
    design = designs[n]
    caution = design.rows[design.layout]["caution"]
    drives = f"{design.driven or 'none'} of which need{'s' * (design.driven < 2)} a drive"
    lines = [
        f"Every valid design carries a caution. The first to consider is design {n} "
        f"({design.layout}), whose caution is: {caution}."
        if caution
        else f"Build design {n} ({design.layout}).",
        f"It meets the target with {counted(len(design.layout), 'coupling')} in a cell, {drives}.",
    ]
    if sum(other.valid for other in designs) > 1:
        lines.append(
            f"Among the valid designs{' without a caution' * (not caution)}, it was chosen for the "
            "fewest couplings, then the fewest drives, then the largest stability margin."
        )
    return lines
