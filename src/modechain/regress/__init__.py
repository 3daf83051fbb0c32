"""Symbolic regression: Pareto fronts of formulas for a column of a table."""

from modechain.regress._fit import fit
from modechain.regress._front import Entry, Front

__all__ = ["Entry", "Front", "fit"]
