"""One cell's matrices, and the sectors into which they split."""

from modechain.transport.cell._arguments import MAX_POINTS, cell_count, frequencies, mode_number
from modechain.transport.cell._arguments import shaped
from modechain.transport.cell._sector import ROUNDING, Sector, decaying_waves, quadratic_eigenvalues
from modechain.transport.cell._sector import quotient, solve
from modechain.transport.cell._split import all_sectors, connected, driven, first_modes, rows_of
