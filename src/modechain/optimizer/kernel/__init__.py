"""The compiled step of all particles."""

from modechain.optimizer.kernel._cache import blank_state, stepper
from modechain.optimizer.kernel._quantities import Probe
from modechain.optimizer.kernel._step import KNEE, PARTICLES, Shape, State, Task
