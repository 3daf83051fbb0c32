"""The equations of a chain in SymPy, and the numerical functions generated from them."""

from modechain.symbolic._fluxes import fluxes, loops

__all__ = ["fluxes", "loops"]
