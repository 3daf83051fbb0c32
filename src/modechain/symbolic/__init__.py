"""The equations of a chain in SymPy, and the numerical functions generated from them."""

from modechain.symbolic._derivation import Derivation, derive
from modechain.symbolic._fluxes import fluxes, loops
from modechain.symbolic._jax import to_jax

__all__ = ["Derivation", "derive", "fluxes", "loops", "to_jax"]
