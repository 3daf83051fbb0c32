"""`modechain discover`."""

from typing import Any

import click

from modechain.cli._options import effort_option, json_option, seed_option, worker_options

_COLUMNS = ["layout", "twins", "exact", "bandwidth", "flat_bandwidth", "stability_margin"]
_ROWS = 30


@click.command("discover")
@click.argument("target")
@click.option("--out", required=True, metavar="DIR", help="Folder for the results.")
@seed_option
@effort_option
@click.option("--optimizer", default="swarm", metavar="swarm|pyswarms", help="[default: swarm]")
@click.option("--max-couplings", type=int, help="Most names in a layout; replaces the target's.")
@click.option("--time-limit", type=float, metavar="SECONDS", help="Begin no job after this time.")
@click.option("--sort", multiple=True, metavar="COLUMN", help="Order the table, best first.")
@click.option("--latex", is_flag=True, help="Print the table of designs as LaTeX.")
@worker_options
@json_option
def command(
    target: str,
    out: str,
    max_couplings: int | None,
    sort: tuple[str, ...],
    latex: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Find the simplest stable lattices that meet a target.

    TARGET is a target file or a preset: amplifier, demultiplexer, isolator, low-noise-amplifier,
    squeezed-isolator. The same command resumes an interrupted search, and a higher effort
    continues a finished one.
    """
    from modechain import Target, _files, discover, report
    from modechain._errors import check_choice
    from modechain.discover import COLUMNS

    wanted = Target.load(target)
    if max_couplings is not None:
        wanted = wanted.replace(max_couplings=max_couplings)
    for column in sort:
        check_choice("column", column, COLUMNS)
    try:
        found = discover.search(wanted, out=out, progress=True, **options)
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(f"Finished jobs and designs are in {out}; the same command resumes.")
        raise
    folder = _files.as_path(out)
    report.save(found, folder / "report.html", overwrite=True)
    if as_json:
        click.echo((folder / "result.json").read_text(encoding="utf-8"), nl=False)
    elif latex:
        click.echo(found.latex(), nl=False)
    else:
        click.echo(found.summary())
        if found.designs:
            modes = ["modes"] * any(design.modes > 2 for design in found.designs)
            table = found.table(sort)[list(dict.fromkeys([*_COLUMNS, *modes, *sort]))].head(_ROWS)
            width = table["layout"].str.len().max()
            formats = {"layout": f"{{:<{width}}}".format, "exact": {True: "yes", False: "no"}.get}
            click.echo()
            click.echo(
                table.to_string(index=False, formatters=formats, float_format="{:.3g}".format)
            )
        if len(found.designs) > _ROWS:
            click.echo(f"... and {len(found.designs) - _ROWS} more in designs.csv")
    click.echo(f"Results are in {out}; open {folder / 'report.html'}.", err=True)
    if not found.designs:
        raise SystemExit(1)
