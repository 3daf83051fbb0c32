"""Does a closed form hold: on a table, on fresh designs, by proof. And design from the rules."""

from modechain.rules._challenge import Challenge, challenge
from modechain.rules._check import check
from modechain.rules._design import Unreachable, design
from modechain.rules._named import NAMED, Rule
from modechain.rules._prove import prove
from modechain.rules._results import Check, Proof

__all__ = [
    "NAMED",
    "Challenge",
    "Check",
    "Proof",
    "Rule",
    "Unreachable",
    "challenge",
    "check",
    "design",
    "prove",
]
