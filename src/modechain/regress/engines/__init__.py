"""The methods that propose formulas."""

from modechain.regress.engines._archive import Archive, exact_below
from modechain.regress.engines._enumerate import enumerate_into
from modechain.regress.engines._improve import improve
from modechain.regress.engines._linear import power_laws, rational_laws
from modechain.regress.engines._operon import operon_available, operon_search
from modechain.regress.engines._pysr import Unavailable, pysr_search
