"""Does a closed form hold? Rules are checked on tables, and proved from a layout's equations."""

from modechain.rules._check import check
from modechain.rules._named import NAMED, Rule
from modechain.rules._prove import prove
from modechain.rules._results import Check, Proof

__all__ = ["NAMED", "Check", "Proof", "Rule", "check", "prove"]
