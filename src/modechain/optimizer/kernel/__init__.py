"""The compiled step of all particles."""

from modechain.optimizer.kernel._cache import blank_state, stepper
from modechain.optimizer.kernel._cell import Model, Probe
from modechain.optimizer.kernel._step import KNEE, Shape, State, Task
