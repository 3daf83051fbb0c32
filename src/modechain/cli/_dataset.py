"""`modechain dataset`."""

import click

from modechain.cli._shared import (
    echo_json,
    family_options,
    force_option,
    json_option,
    read_fixed,
    read_ranges,
    seed_option,
    worker_options,
)


@click.command("dataset")
@click.argument("target")
@click.option("--layout", required=True, help='The layout to solve, such as "g11_1 nu12_0 nu21_1".')
@family_options
@click.option("--rows", default=1000, show_default=True, help="How many designs to make.")
@click.option(
    "--widened", default=0.75, show_default=True, help="Share of rows moved to the widest band."
)
@click.option("--out", required=True, metavar="FILE.csv", help="Where to write them.")
@seed_option
@worker_options
@force_option
@json_option
def command(
    target: str,
    layout: str,
    vary: tuple[str, ...],
    fix: tuple[str, ...],
    rows: int,
    widened: float,
    out: str,
    seed: int,
    workers: int | None,
    scheduler: str | None,
    force: bool,
    as_json: bool,
) -> None:
    """Make a table of one layout's designs, for regression.

    \b
    modechain dataset amplifier --layout "g11_1 g22_1 nu12_0 nu21_1" \\
        --vary gain_rate=1:3 --fix kappa2=1 --rows 2000 --out amplifier.csv
    """
    from modechain import _files, regress

    _files.check_writable(out, force)
    data = regress.dataset(
        target,
        layout,
        read_ranges(vary),
        read_fixed(fix),
        rows,
        widened=widened,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        progress=True,
    )
    if len(data):
        data.save(out, overwrite=force)
    if as_json:
        counts = {"rows": len(data), "attempts": len(data.attempts), "failed": data.failed}
        echo_json({**counts, "summary": data.summary()})
    else:
        click.echo(data.summary())
    if len(data) < rows:
        click.echo(f"Only {len(data):,} of the {rows:,} rows were found.", err=True)
        raise SystemExit(1)
