"""modechain derive"""

import click

from modechain._errors import InputError
from modechain.cli._options import json_option, read_lattice
from modechain.cli._output import echo_json


@click.command("derive")
@click.argument("layout", nargs=-1, required=True)
@click.option("--latex", is_flag=True, help="Print a LaTeX fragment.")
@click.option("--document", is_flag=True, help="Print a whole LaTeX document.")
@click.option(
    "--item",
    "items",
    multiple=True,
    metavar="NAME",
    help="Give only this item, whatever its length, such as gbz_polynomial. May be repeated.",
)
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=NUMBER",
    help="Substitute a value, such as kappa1=1. May be repeated.",
)
@click.option("--gamma", is_flag=True, help="Include the intrinsic losses as symbols.")
@click.option("--port", default=1, show_default=True, help="The mode that carries the signal.")
@json_option
def command(
    layout: tuple[str, ...],
    latex: bool,
    document: bool,
    items: tuple[str, ...],
    settings: tuple[str, ...],
    gamma: bool,
    port: int,
    as_json: bool,
) -> None:
    """Derive the equations of a chain in symbols.

    LAYOUT names the couplings, as in "g11_1 g22_1 nu12_0 nu21_1", or is a lattice file (.toml) or
    a textbook chain.
    """
    from modechain import devices, symbolic

    text = " ".join(layout)
    chain = read_lattice(text) if text.lower().endswith(".toml") or text in devices.CHAINS else text
    if malformed := [setting for setting in settings if "=" not in setting]:
        raise InputError(f"--set {malformed[0]} has no value; write it like --set kappa1=1")
    pairs = (setting.split("=", 1) for setting in settings)
    derivation = symbolic.derive(chain, port=port, gamma=gamma)
    derivation = derivation.subs({name.strip(): value for name, value in pairs})
    if not items:
        # An overview without P would be a failure that looks like a success.
        derivation.roots_at_zero  # noqa: B018
    chosen = items or None
    if as_json:
        content = derivation.to_dict(chosen)
        echo_json(
            content | {"latex": derivation.latex(document, chosen)}
            if latex or document
            else content
        )
    else:
        click.echo(
            derivation.latex(document, chosen) if latex or document else derivation.text(chosen)
        )
