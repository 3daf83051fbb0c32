"""Internal: one layout and one target in, certified lattices out. Importing it imports JAX."""

from modechain.optimizer._accept import accept, is_resolved
from modechain.optimizer._attempt import attempt, finish
from modechain.optimizer._particles import Particles, coordinate
from modechain.optimizer._problem import Problem
from modechain.optimizer._shape import normalised
from modechain.optimizer._swarm import explore, fresh, polish, scattered, settle, shortlist, steered
from modechain.optimizer._tuning import MARGIN, PARTICLES
