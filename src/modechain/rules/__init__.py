"""Does a closed form hold: on a table, on fresh designs, by proof. And design from the rules."""

from modechain.rules._named import NAMED, Rule, as_rule
from modechain.rules.checks import Challenge, Check, challenge, check
from modechain.rules.proofs import Proof, prove
from modechain.rules.recipes import Unreachable, design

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
