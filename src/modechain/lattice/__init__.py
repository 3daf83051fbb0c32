"""Layouts (which couplings exist) and lattices (with values), their names and files."""

from modechain.lattice._lattice import Lattice
from modechain.lattice._layout import Layout

__all__ = ["Lattice", "Layout"]
