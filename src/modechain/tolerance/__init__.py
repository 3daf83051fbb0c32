"""How a design fares with errors in its couplings, phases and detunings."""

from modechain.tolerance._disorder import KINDS
from modechain.tolerance._margins import Margins
from modechain.tolerance._simulate import simulate
from modechain.tolerance._specification import subject
from modechain.tolerance._study import Study

__all__ = ["Study", "simulate"]
