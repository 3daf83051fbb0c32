"""`modechain discover`."""

from typing import Any

import click

from modechain.cli._options import effort_option, json_option, seed_option, worker_options

_HEADINGS = {
    "gain_db": "gain",
    "ripple_db": "ripple",
    "reverse_gain_db": "reverse",
    "input_reflection_db": "S11",
    "output_reflection_db": "S22",
    "added_noise": "noise",
}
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
    matched-amplifier, squeezed-isolator. The same command resumes an interrupted search, and a
    higher effort continues a finished one.
    """
    from modechain import Target, _files, discover, report
    from modechain._errors import check_choice
    from modechain.discover import COLUMNS

    wanted = Target.load(target)
    if max_couplings is not None:
        wanted = wanted.replace(max_couplings=max_couplings)
    for column in sort:
        check_choice("column", column, COLUMNS)
    for caution in wanted.cautions:
        click.echo(caution, err=True)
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
            click.echo(f"\n{_table(found, sort)}")
        if len(found.designs) > _ROWS:
            click.echo(f"... and {len(found.designs) - _ROWS} more in designs.csv")
    if found.recommended:
        click.echo(f"The recommended design is in {folder / 'recommended.toml'}.", err=True)
    if found.closest:
        click.echo(f"The closest lattice is in {folder / 'closest.toml'}.", err=True)
    click.echo(f"Results are in {out}; open {folder / 'report.html'}.", err=True)
    if not found.designs:
        raise SystemExit(1)


def _table(found: Any, sort: tuple[str, ...]) -> str:
    """The first designs, with a line that says what their figures are for."""
    from modechain.discover import conditions

    frame = found.table(sort, twins=True)
    frame = frame[frame.index.isin(frame.index.unique()[:_ROWS])]
    long = [] if found.target.cells else ["bandwidth"]
    modes = ["modes"] * any(design.modes > 2 for design in found.designs)
    caution = ["caution"] * any(frame["caution"])
    names = ["design", "layout", *_HEADINGS, *long, "stability_margin", "exact"]
    names += [*modes, *sort, *caution]
    frame["design"] = frame.index
    frame["layout"] = frame["layout"].where(frame["twin_of"] == "", "  twin: " + frame["layout"])
    width = frame["layout"].str.len().max()
    formats = {"layout": f"{{:<{width}}}".format, "exact": {True: "yes", False: "no"}.get}
    formats |= {name: "{:z.2f}".format for name in names if name.endswith("_db")}
    names = list(dict.fromkeys(names))
    headings = [name if name in sort else _HEADINGS.get(name, name) for name in names]
    headings = ["residual" if name == "loss" else name for name in headings]
    text = frame[names].to_string(
        index=False, header=headings, formatters=formats, float_format="{:.3g}".format
    )
    exact = "An exact design meets the target to rounding error; the others, within its tolerance."
    return f"{text}\n{conditions(found.target)}\n{exact}"
