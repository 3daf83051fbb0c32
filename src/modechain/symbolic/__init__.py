"""The equations of a chain in SymPy, and the numerical functions generated from them."""

from modechain.symbolic._jax import to_jax
from modechain.symbolic.derivations import Derivation, derive
from modechain.symbolic.model import Blocks, adjugate_function, blocks, fluxes, loops, mu_function
from modechain.symbolic.model import mu_matrices, parameters_of, polynomial_function

__all__ = ["Derivation", "derive", "fluxes", "loops", "to_jax"]
