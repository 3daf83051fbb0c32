"""Commands on formulas and rules."""

from modechain.cli.formulas import _check, _dimension, _regress

COMMANDS = [_check.command, _dimension.command, _regress.command]
