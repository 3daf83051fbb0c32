"""Commands that state a target, or run the optimiser on one."""

from modechain.cli.searches import _dataset, _discover, _new, _refine

COMMANDS = [_dataset.command, _discover.command, _new.command, _refine.command]
