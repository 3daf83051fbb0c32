"""Commands that run the optimiser."""

from modechain.cli.searches import _dataset, _discover, _refine

COMMANDS = [_dataset.command, _discover.command, _refine.command]
