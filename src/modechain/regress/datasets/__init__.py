"""Tables of certified designs."""

from modechain.regress.datasets._dataset import Dataset, dataset
from modechain.regress.datasets._ranges import Family, family
from modechain.regress.datasets._row import lattice
from modechain.regress.datasets._sampling import sample
