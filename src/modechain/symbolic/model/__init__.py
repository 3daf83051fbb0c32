"""The equations of motion, and the numerical functions generated from them."""

from modechain.symbolic.model._equations import Blocks, blocks, mu_function, mu_matrices
from modechain.symbolic.model._equations import parameters_of
from modechain.symbolic.model._fluxes import fluxes, loops
from modechain.symbolic.model._polynomial import adjugate_function, polynomial_function
