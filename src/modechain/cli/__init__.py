"""The command line. Each command has a module, which imports the physics only when it runs."""

import atexit
import gc
from typing import Any

import click

from modechain import __version__
from modechain._errors import InputError, SurroundingsError, check_choice
from modechain.cli import formulas, lattices, searches
from modechain.cli._output import spell_out_missing_signs

__all__ = ["main"]


class _BadInput(click.ClickException):
    exit_code = 2


class _Surroundings(click.ClickException):
    exit_code = 3

    def __init__(self, message: str, error: BaseException) -> None:
        super().__init__(" ".join([f"{message}.", *getattr(error, "__notes__", [])]))


class _Commands(click.Group):
    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        check_choice("command", cmd_name, self.commands)
        return self.commands[cmd_name]

    def invoke(self, ctx: click.Context) -> Any:
        spell_out_missing_signs()
        atexit.register(gc.freeze)  # Collecting SymPy and pandas at the exit takes half a second.
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise _BadInput(str(error)) from None
        except SurroundingsError as error:
            raise _Surroundings(str(error), error) from None
        except MemoryError as error:
            raise _Surroundings("the memory ran out; free some, or ask for less", error) from None
        except BrokenPipeError:
            raise  # Click ends quietly, as `| head` expects.
        except OSError as error:
            if error.filename is None:
                raise _Surroundings(f"the system failed: {error}", error) from None
            raise _BadInput(f"cannot use {error.filename}: {error.strerror}") from None
        except KeyboardInterrupt as interrupt:
            click.echo(" ".join(["\nInterrupted.", *getattr(interrupt, "__notes__", [])]), err=True)
            ctx.exit(130)


@click.group(
    cls=_Commands,
    commands=[*lattices.COMMANDS, *searches.COMMANDS, *formulas.COMMANDS],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="modechain")
def main() -> None:
    """Discover, derive and dimension coupled-mode lattices for wave transport.

    Exit status: 0 done, 1 the answer is no, 2 bad input, 3 a worker, cluster or disk failed.
    """
