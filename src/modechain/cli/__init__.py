"""The command line. Each command has a module, which imports the physics only when it runs."""

import io
import sys
from importlib import import_module
from typing import Any

import click

from modechain import __version__
from modechain._errors import InputError, unknown

__all__ = ["main"]

_COMMANDS = (
    "discover",
    "analyze",
    "derive",
    "dataset",
    "regress",
    "check",
    "design",
    "refine",
    "tolerance",
)


class _BadInput(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in _COMMANDS:
            raise unknown("command", cmd_name, _COMMANDS)
        return import_module(f"modechain.cli._{cmd_name}").command

    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="replace")  # Not every code page has ω and ≤.
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise _BadInput(str(error)) from None
        except OSError as error:
            if error.filename is None:
                raise
            raise _BadInput(f"cannot use {error.filename}: {error.strerror}") from None
        except KeyboardInterrupt as interrupt:
            click.echo(" ".join(["\nInterrupted.", *getattr(interrupt, "__notes__", [])]), err=True)
            ctx.exit(130)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="modechain")
def main() -> None:
    """Discover, derive and dimension coupled-mode lattices for wave transport.

    Exit status: 0 done, 1 the answer is no, 2 bad input.
    """
