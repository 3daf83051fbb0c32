"""Numbers for a lattice: rates, prefactors, scattering, noise, spectra, winding and stability."""

from modechain.transport._analysis import Analysis, analyze
from modechain.transport._extrema import amplifying_bands, bandwidth
from modechain.transport._finite import (
    added_noise,
    gain_db,
    reflection_db,
    reverse_gain_db,
    scattering,
)
from modechain.transport._rates import (
    gain_rate,
    gap,
    lower_gap,
    prefactor,
    reverse_gain_rate,
    ripple_rate,
    roots,
)
from modechain.transport._spectra import OpenSpectrum, gbz, open_spectrum, periodic_spectrum
from modechain.transport._stability import Stability, growth_rate, stability
from modechain.transport._winding import winding, winding_loop

__all__ = [
    "Analysis",
    "OpenSpectrum",
    "Stability",
    "added_noise",
    "amplifying_bands",
    "analyze",
    "bandwidth",
    "gain_db",
    "gain_rate",
    "gap",
    "gbz",
    "growth_rate",
    "lower_gap",
    "open_spectrum",
    "periodic_spectrum",
    "prefactor",
    "reflection_db",
    "reverse_gain_db",
    "reverse_gain_rate",
    "ripple_rate",
    "roots",
    "scattering",
    "stability",
    "winding",
    "winding_loop",
]
