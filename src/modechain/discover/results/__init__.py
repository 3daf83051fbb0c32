"""What a search returns and writes."""

from modechain.discover.results._design import Design, describe
from modechain.discover.results._folder import design_file, load, save_design, save_result, versions
from modechain.discover.results._merits import FIGURES, main_path
from modechain.discover.results._result import COLUMNS, Miss, Result, Verdict
