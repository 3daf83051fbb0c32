"""From a table to its front of formulas."""

from modechain.regress.fronts._fit import fit
from modechain.regress.fronts._front import Entry, Front
