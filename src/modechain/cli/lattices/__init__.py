"""Commands on one lattice or layout."""

from modechain.cli.lattices import _analyze, _certify, _derive, _sweep, _tolerance

COMMANDS = [_analyze.command, _certify.command, _derive.command, _sweep.command, _tolerance.command]
