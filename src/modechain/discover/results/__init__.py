"""What a search returns and writes."""

from modechain.discover.results._design import DEFINITION, Design, describe
from modechain.discover.results._folder import design_file, load, save_design, save_result
from modechain.discover.results._folder import set_aside, versions
from modechain.discover.results._merits import FIGURES, conditions, figures_of, main_path, unit_of
from modechain.discover.results._result import COLUMNS, Miss, Result, Verdict
