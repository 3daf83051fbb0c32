"""Deriving a rule in exact algebra."""

from modechain.rules.proofs._proof import Proof
from modechain.rules.proofs._prove import prove
