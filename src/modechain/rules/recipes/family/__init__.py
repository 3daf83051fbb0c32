"""The designs of one layout in numbers: coordinates, verdicts, walks and slices."""

from modechain.rules.recipes.family._chart import Chart, Point, decimal, is_rate, parameter
from modechain.rules.recipes.family._fitting import drawn, fitted, shrunk
from modechain.rules.recipes.family._slices import Box, Slice, slices
from modechain.rules.recipes.family._survey import Survey, shared, survey
from modechain.rules.recipes.family._verdict import VALID, VERDICTS, follows_s, is_equation
from modechain.rules.recipes.family._verdict import main_rate, needs_at, rate_error, sieve, verdict
