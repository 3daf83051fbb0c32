"""Datasets of designs, and Pareto fronts of formulas for a column of a table."""

from modechain.regress._dataset import Dataset, dataset
from modechain.regress._fit import fit
from modechain.regress._front import Entry, Front
from modechain.regress._record import lattice

__all__ = ["Dataset", "Entry", "Front", "dataset", "fit", "lattice"]
