"""`modechain design`."""

import math
import warnings

import click

from modechain.cli._options import force_option, json_option
from modechain.cli._output import echo_json


@click.command("design")
@click.option("--gain-rate", type=float, required=True, help="Amplitude gain per cell, above 1.")
@click.option("--bandwidth", type=float, required=True, help="In the unit of kappa.")
@click.option("--kappa", default=1.0, show_default=True, help="The rate of both ports.")
@click.option("--unit", metavar="UNIT", help="Hz, kHz, MHz, GHz or rad/s.")
@click.option("--out", metavar="FILE.toml", help="Where to write the lattice.")
@force_option
@json_option
def command(
    gain_rate: float,
    bandwidth: float,
    kappa: float,
    unit: str | None,
    out: str | None,
    force: bool,
    as_json: bool,
) -> None:
    """Dimension a flat amplifier for a gain rate and a bandwidth."""
    from modechain import _files, rules, transport
    from modechain.lattice import short_value

    if out:
        _files.check_writable(out, force)
    try:
        with warnings.catch_warnings(record=True) as cautions:
            warnings.simplefilter("always", UserWarning)
            lattice = rules.design(gain_rate, bandwidth, kappa=kappa, unit=unit)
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
        "stable_from": transport.stable_from(lattice) or math.nan,
        "gain_db_at_10_cells": transport.gain_db(lattice, 10),
        "added_noise_at_10_cells": transport.added_noise(lattice, 10),
    }
    notes = [f"Caution: {caution.message}." for caution in cautions]
    if as_json:
        echo_json({**figures, "notes": notes, "lattice": lattice.to_dict()})
    else:
        for name, value in {**lattice.parameters, **figures}.items():
            click.echo(f"{name} = {short_value(value, 7)}")
        for note in [*[f"Rates are in {unit}."] * bool(unit), *notes]:
            click.echo(note)
