"""`modechain design`."""

import click

from modechain.cli._options import force_option, json_option
from modechain.cli._output import echo_json


@click.command("design")
@click.option("--gain-rate", type=float, required=True, help="Amplitude gain per cell, above 1.")
@click.option("--bandwidth", type=float, required=True, help="In units of kappa.")
@click.option("--out", metavar="FILE.toml", help="Where to write the lattice.")
@force_option
@json_option
def command(
    gain_rate: float, bandwidth: float, out: str | None, force: bool, as_json: bool
) -> None:
    """Dimension a flat amplifier for a gain rate and a bandwidth."""
    from modechain import _files, rules, transport
    from modechain.lattice import short_value

    if out:
        _files.check_writable(out, force)
    try:
        lattice = rules.design(gain_rate, bandwidth)
    except rules.Unreachable as error:
        if as_json:
            echo_json({"lattice": None, "reason": str(error)})
        else:
            click.echo(f"No design: {error}.")
        raise SystemExit(1) from None
    if out:
        lattice.save(out, overwrite=force)
    figures = {
        "gain_rate": transport.gain_rate(lattice),
        "bandwidth": transport.bandwidth(lattice),
        "growth_rate": transport.growth_rate(lattice),
    }
    if as_json:
        echo_json({**figures, "lattice": lattice.to_dict()})
    else:
        for name, value in {**lattice.parameters, **figures}.items():
            click.echo(f"{name} = {short_value(value, 7)}")
