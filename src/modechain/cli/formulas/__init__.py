"""Commands on formulas and rules."""

from modechain.cli.formulas import _check, _dimension, _explain, _regress

COMMANDS = [_check.command, _dimension.command, _explain.command, _regress.command]
