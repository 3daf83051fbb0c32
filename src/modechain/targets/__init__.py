"""What a chain should do, and the certificate that says whether a lattice does it."""

from modechain.targets._certificate import Certificate
from modechain.targets._requirement import Requirement
from modechain.targets._target import Target

__all__ = ["Certificate", "Requirement", "Target"]
