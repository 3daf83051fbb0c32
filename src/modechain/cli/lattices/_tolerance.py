"""`modechain tolerance`."""

from typing import Any

import click

from modechain.cli._options import (
    force_option,
    json_option,
    port_options,
    read_lattice,
    seed_option,
)
from modechain.cli._output import check_outputs, save_figure, show


@click.command("tolerance", short_help="The yield of a design that is built with errors.")
@click.argument("path", metavar="LATTICE")
@click.option("--target", metavar="TARGET", help="A preset or file with the specification.")
@click.option("--cells", type=int, help="Length of the chain.  [default: the target's, or 10]")
@click.option("--coupling", type=float, help="Relative error of each coupling; 0.01 is 1 %.")
@click.option("--phase", type=float, help="Error of each coupling's phase, in radians.")
@click.option("--detuning", type=float, help="Error of each mode's detuning, as a rate.")
@click.option("--common-coupling", type=float, help="As --coupling, but equal in all cells.")
@click.option("--common-phase", type=float, help="As --phase, but equal in all cells.")
@click.option("--common-detuning", type=float, help="As --detuning, but equal in all cells.")
@click.option("--within-db", type=float, help="Allowed change of the gain.  [default: 1]")
@click.option("--band", type=(float, float), metavar="LOW HIGH", help="Where --within-db holds.")
@click.option("--omega", type=float, help="Centre of the default band.  [default: 0]")
@port_options
@click.option("--samples", default=1000, show_default=True, help="Number of chains.")
@click.option("--points", default=100, show_default=True, help="Frequencies in each band.")
@seed_option
@click.option("--plot", "figure", metavar="FILE", help="Save the gain's spread (PNG, PDF, SVG).")
@force_option
@json_option
def command(
    path: str, target: str | None, figure: str | None, force: bool, as_json: bool, **options: Any
) -> None:
    """Draw chains of the lattice in the file LATTICE with random errors, and print the yield.

    Errors are standard deviations. Those that you do not give are 0; if you give none, all six are
    0.01 (the detunings 0.01 of the input port's rate).

    A chain passes if it is stable and meets the target's requirements on finite chains. Unless
    those limit gain_db, its gain must also stay within 1 dB of the nominal one, over the band in
    which that changes by less than 3 dB. Requirements on the long chain are listed, not checked.
    Any yield is a result, with exit status 0.
    """
    from modechain import Target, tolerance

    lattice = read_lattice(path)
    wanted = None if target is None else Target.load(target)
    check_outputs(force, figure=figure)
    study = tolerance.simulate(lattice, wanted, progress=True, **options)
    save_figure(figure, force, "tolerance", study)
    show(study, as_json)
