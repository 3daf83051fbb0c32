"""Layouts (which couplings exist) and lattices (with values), their names and files."""

from modechain.lattice._gauge import charges, flux_carriers, independent, with_phases
from modechain.lattice._lattice import MAX_RATE, Lattice, as_layout, checked, parse_value
from modechain.lattice._lattice import plain_value, short_value
from modechain.lattice._layout import Component, Layout, layout_of
from modechain.lattice._names import LOSSES, MAX_MODES, Name, all_names, parse_name
from modechain.lattice._picture import COMPLEX, KINDS, PITCH, RADIUS, REAL, SQUEEZING, edges, nodes

__all__ = ["Lattice", "Layout"]
