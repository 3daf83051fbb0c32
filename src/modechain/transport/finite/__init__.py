"""A chain of N cells: its response and its eigenvalues."""

from modechain.transport.finite._chain import Path, Values, chain_of
from modechain.transport.finite._eigenvalues import confirmed, eigenvalues, highest_near
from modechain.transport.finite._eigenvalues import largest_growth, rough_eigenvalues
from modechain.transport.finite._recursion import Cells
from modechain.transport.finite._scattering import added_noise, gain_db, path_gain_db, path_noise
from modechain.transport.finite._scattering import reflection_db, reverse_gain_db, scattering
