"""Commands on one lattice or layout."""

from modechain.cli.lattices import _analyze, _derive, _tolerance

COMMANDS = [_analyze.command, _derive.command, _tolerance.command]
