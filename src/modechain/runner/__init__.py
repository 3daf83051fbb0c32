"""Internal: where jobs run, and the journal of those that are done. It knows no physics."""

from modechain.runner._journal import Record, journal_file
from modechain.runner._random import generator
from modechain.runner._workers import Progress, pool
