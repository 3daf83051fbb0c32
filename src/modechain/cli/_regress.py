"""`modechain regress`: a front of formulas for one column of a table."""

import click

from modechain import _files
from modechain._errors import InputError
from modechain.cli._shared import echo_json, force_option, json_option, seed_option


@click.command("regress", short_help="A Pareto front of formulas for a column of a table.")
@click.argument("file")
@click.option("--target", required=True, metavar="COLUMN", help="The column to explain.")
@click.option("--features", metavar="A,B", help="The columns to use.  [default: all others]")
@click.option(
    "--engine",
    type=click.Choice(["auto", "pysr", "embedded"]),
    default="auto",
    show_default=True,
    help="auto takes PySR if it is installed and Julia starts.",
)
@click.option(
    "--effort",
    type=click.Choice(["quick", "normal", "thorough"]),
    default="normal",
    show_default=True,
    help="How long to search.",
)
@click.option(
    "--max-complexity", default=20, show_default=True, help="The most operations in a formula."
)
@click.option(
    "--functions",
    default="max,min,abs,sqrt,exp,log",
    show_default=True,
    metavar="F,G",
    help="What formulas may use besides + - * / and powers. There are also sin, cos and tanh.",
)
@seed_option
@click.option("--latex", is_flag=True, help="Print a LaTeX table. The JSON always has LaTeX.")
@click.option("--document", is_flag=True, help="Print it as a whole LaTeX document.")
@click.option("--out", metavar="FILE.csv", help="Save the front as CSV.")
@click.option("--plot", "figure", metavar="FILE", help="Save a plot as .png, .pdf or .svg.")
@force_option
@json_option
def command(
    file: str,
    target: str,
    features: str | None,
    engine: str,
    effort: str,
    max_complexity: int,
    functions: str,
    seed: int,
    latex: bool,
    document: bool,
    out: str | None,
    figure: str | None,
    force: bool,
    as_json: bool,
) -> None:
    """Find formulas for a column of the table in FILE, from the simplest to the most accurate."""
    from modechain import regress, table

    if out is not None:
        _files.check_writable(out, force)
    if figure is not None:
        from modechain import plot
        from modechain.plot import _save, _style

        _save.check_path(figure, force)
    paths = [_files.as_path(path).resolve() for path in (file, out, figure) if path is not None]
    if len(set(paths)) < len(paths):
        raise InputError("the table, --out and --plot must be different files")
    data = table.read(file)
    click.echo(f"Searching for formulas for {target} ({effort} effort) ...", err=True)
    front = regress.fit(
        data,
        target,
        features,
        engine=engine,
        seed=seed,
        effort=effort,
        max_complexity=max_complexity,
        functions=functions,
    )
    if as_json or latex or document:
        click.echo("\n".join([f"Engine: {front.engine}.", *front.notes]), err=True)
    if as_json:
        echo_json(front.to_dict())
    else:
        click.echo(front.latex(document).rstrip() if latex or document else front)
    if out is not None:
        click.echo(f"Wrote {front.save(out, overwrite=force)}", err=True)
    if figure is not None:
        ax = plot.front(front, ax=_style.panel())
        click.echo(f"Wrote {plot.save(ax, figure, force)}", err=True)
