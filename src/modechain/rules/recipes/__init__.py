"""From a rule to a lattice."""

from modechain.rules.recipes._amplifier import Unreachable, design
