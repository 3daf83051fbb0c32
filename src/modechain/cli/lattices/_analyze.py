"""`modechain analyze`."""

from typing import Any

import click

from modechain.cli._options import force_option, json_option, port_options, read_lattice
from modechain.cli._output import check_outputs, save_figure, show


@click.command("analyze", short_help="Gain, noise, topology and stability of a lattice.")
@click.argument("path", metavar="LATTICE")
@click.option("--omega", type=float, default=0.0, show_default=True, help="Signal frequency.")
@click.option("--cells", type=int, default=10, show_default=True, help="Length of the chain.")
@port_options
@click.option(
    "--signal",
    default="best",
    metavar="best|tone|idler",
    help="What a phase-sensitive lattice's figures are for.  [default: its best quadrature]",
)
@click.option("--quadrature", type=float, metavar="ANGLE", help="Or this quadrature, in radians.")
@click.option("--plot", "figure", metavar="FILE", help="Save a sheet of figures (PNG, PDF, SVG).")
@force_option
@json_option
def command(
    path: str,
    omega: float,
    cells: int,
    figure: str | None,
    force: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Print the gain, noise, topology and stability of LATTICE, a file or a textbook chain.

    The figures are for the long chain and for a chain of --cells cells. An unstable lattice is a
    result like any other, with exit status 0.
    """
    from modechain import transport

    lattice = read_lattice(path)
    check_outputs(force, figure=figure)
    given = {key: value for key, value in options.items() if value is not None}
    result = transport.analyze(lattice, omega, cells, **given)
    save_figure(figure, force, "sheet", lattice, omega, cells)
    show(result, as_json)
