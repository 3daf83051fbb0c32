"""`modechain sweep`."""

from pathlib import Path

import click

from modechain._errors import InputError
from modechain.cli._options import force_option, json_option, port_options, read_lattice, read_range
from modechain.cli._output import check_outputs, echo_json, save_figure


@click.command("sweep", short_help="S-parameters and noise over a band, as CSV or Touchstone.")
@click.argument("path", metavar="LATTICE")
@click.option("--cells", type=int, required=True, help="Length of the chain.")
@click.option("--band", required=True, metavar="LOW:HIGH", help="In the lattice's unit.")
@click.option("--points", default=401, show_default=True, help="Number of frequencies.")
@port_options
@click.option("--out", metavar="FILE", help="A table (.csv), or a Touchstone file (.s2p).")
@click.option("--carrier", type=float, help="For Touchstone: the frequency at omega = 0.")
@click.option("--plot", "figure", metavar="FILE", help="Save the curves (PNG, PDF, SVG).")
@click.option("--target", metavar="TARGET", help="Draw this target's limits into the figure.")
@force_option
@json_option
def command(
    path: str,
    cells: int,
    band: str,
    points: int,
    out: str | None,
    carrier: float | None,
    figure: str | None,
    target: str | None,
    force: bool,
    as_json: bool,
    **modes: int | None,
) -> None:
    """Give the S-parameters and the noise of LATTICE for a single tone.

    \b
    modechain sweep design.toml --cells 6 --band -50:50 --out design.csv
    modechain sweep design.toml --cells 6 --band -50:50 --carrier 6000 --out design.s2p
    """
    from modechain import Target, table, transport

    lattice, span = read_lattice(path), read_range("--band ", band, "-50:50")
    wanted = None if target is None else Target.load(target)
    suffix = Path(out or "table.csv").suffix.lower()
    if suffix not in (".csv", ".s2p"):
        raise InputError(f"cannot tell a format from {out}; end it in .csv or .s2p")
    if suffix == ".s2p" and not lattice.unit:
        raise InputError(f'Touchstone needs a unit; add a line such as unit = "MHz" to {path}')
    if (suffix == ".s2p") != (carrier is not None):
        raise InputError(
            "--carrier, the frequency at omega = 0 in the lattice's unit, goes with --out "
            "FILE.s2p; give both or neither"
        )
    check_outputs(force, out, figure)
    ports = {key: 1 if mode is None else mode for key, mode in modes.items()}
    frame = transport.sweep(lattice, cells, span, points, **ports)
    for note in frame.attrs["notes"]:
        click.echo(note, err=True)
    if out and carrier is not None:
        click.echo(
            f"Wrote {table.write_touchstone(frame, out, carrier, overwrite=force)}", err=True
        )
    elif out:
        click.echo(f"Wrote {table.write(frame, out, overwrite=force)}", err=True)
    save_figure(figure, force, "sweep", lattice, cells, span, wanted, **ports)
    if as_json:
        echo_json({**frame.attrs, **frame.to_dict("list")})
    elif not (out or figure):
        click.echo(frame.to_csv(index=False, lineterminator="\n"), nl=False)
