"""Measuring a rule on a table or on fresh designs."""

from modechain.rules.checks._challenge import Challenge, challenge
from modechain.rules.checks._check import check
from modechain.rules.checks._outcome import Check
