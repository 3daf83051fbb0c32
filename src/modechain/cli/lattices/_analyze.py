"""`modechain analyze`."""

import click

from modechain.cli._options import force_option, json_option
from modechain.cli._output import check_outputs, save_figure, show


@click.command("analyze", short_help="Gain, noise, topology and stability of a lattice.")
@click.argument("path", metavar="LATTICE")
@click.option("--omega", type=float, default=0.0, show_default=True, help="Signal frequency.")
@click.option("--cells", type=int, default=10, show_default=True, help="Length of the chain.")
@click.option("--plot", "figure", metavar="FILE", help="Save a sheet of figures (PNG, PDF, SVG).")
@force_option
@json_option
def command(
    path: str, omega: float, cells: int, figure: str | None, force: bool, as_json: bool
) -> None:
    """Print the gain, noise, topology and stability of the lattice in the file LATTICE.

    The signal enters and leaves at mode 1. The figures are for the long chain and for a chain of
    --cells cells. An unstable lattice is a result like any other, with exit status 0.
    """
    from modechain import transport
    from modechain.lattice import Lattice

    lattice = Lattice.load(path)
    check_outputs(force, figure=figure)
    result = transport.analyze(lattice, omega, cells)
    save_figure(figure, force, "sheet", lattice, omega, cells)
    show(result, as_json)
