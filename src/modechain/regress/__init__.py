"""Datasets of designs, and Pareto fronts of formulas for a column of a table."""

from modechain.regress.datasets import Dataset, Family, dataset, family, lattice, sample
from modechain.regress.fronts import Entry, Front, fit

__all__ = ["Dataset", "Entry", "Front", "dataset", "fit", "lattice"]
