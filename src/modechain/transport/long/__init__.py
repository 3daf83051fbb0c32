"""The limit of a long chain: roots, rates, bands, edge states and winding."""

from modechain.transport.long._asymptotics import is_reverse, taylor
from modechain.transport.long._bands import band_points, band_top, branch_points, flat_bands
from modechain.transport.long._bands import guesses, is_collapsed, shared_energies
from modechain.transport.long._edges import edge_states
from modechain.transport.long._rates import gain_rate, gap, lower_gap, prefactor, reverse_gain_rate
from modechain.transport.long._rates import ripple_rate, roots
from modechain.transport.long._winding import winding, winding_loop, zone
