"""The layouts that a target allows."""

from modechain.discover.space._space import Space, rank
from modechain.discover.space._order import Layouts
