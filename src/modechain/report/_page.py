"""Filling the template."""

import cmath
import math
from pathlib import Path
from typing import Any

import jinja2

from modechain import _files
from modechain._errors import InputError
from modechain.discover import (
    FIGURES,
    Result,
    choose,
    conditions,
    coverage,
    design_file,
    picture,
    reasons,
    unit_of,
    versions,
)
from modechain.lattice import COMPLEX, GAIN, LOSS, REAL, SQUEEZING
from modechain.report import _chart
from modechain.report._tally import tally

DETAILED = 48
"""How many designs get a section of their own. The table has them all."""

_MEANINGS = {
    "caution": "it attenuates, mostly reflects, is almost unstable, or is no longer valid",
    "gain_db": "lowest power gain from the input to the output",
    "ripple_db": "highest gain less the lowest",
    "reverse_gain_db": "highest power gain from the output back to the input",
    "input_reflection_db": "highest reflected power at the input port",
    "output_reflection_db": "highest reflected power at the output port",
    "added_noise": "quanta at the input, from end to end at the signal's frequency",
    "bandwidth": "width of the frequencies at which the gain rate exceeds 1",
    "flat_bandwidth": "width of the band in which the gain rate stays within 1 %",
    "stability_margin": "slowest decay rate: of a device, or at 10 cells and in the long chain",
    "stable_from": "shortest length from which every chain is stable",
    "twins": "other layouts that are the same device: regauged, relabelled or mirrored",
    "couplings": "couplings and detunings in a cell",
    "driven": "couplings that need a drive: squeezing and complex beamsplitters",
    "exact": "whether the residual is below 1e-14",
    "loss": "half the sum of the squared misses of the requirements; not a loss of power",
    "modes": "modes of a cell that take part",
    "largest_coupling": "largest beamsplitter or squeezing",
    "largest_rate": "largest coupling, detuning or loss",
}
_MERITS = list(_MEANINGS)[1 : list(_MEANINGS).index("stable_from")]


def html(result: Result, *, links: bool = True) -> str:
    """The page: the design to build, the others, the target, and what was impossible or not found.

    With `links`, the names of files are links that work from within the search's folder. The same
    result gives the same text.

    Examples
    --------
    >>> from modechain import Target, discover
    >>> found = discover.search(Target.preset("amplifier").replace(max_couplings=2))
    >>> "reciprocal by construction" in html(found)
    True
    """
    if not isinstance(result, Result):
        raise InputError(
            f"expected the result of a search, not {type(result).__name__}; see discover.load"
        )
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("modechain.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"number": _number, "phase": _phase, "file": design_file}
    environment.filters |= {"heading": _heading, "figure": _figure}
    table, closest = result.table(twins=True), result.closest
    best = choose(result.designs)
    detailed = [n for n in range(len(result.designs)) if n < DETAILED or n == best]
    return environment.get_template("report.html").render(
        result=result,
        links=links,
        tally=tally(result),
        columns=[name for name in _MEANINGS if table[name].replace("", None).notna().any()],
        conditions=conditions(result.target),
        unit_of=unit_of,
        rows=table.reset_index(names="number").to_dict("records"),
        descending={"exact", *(name for name, (_, sign) in FIGURES.items() if sign > 0)},
        meanings=_MEANINGS,
        merits=_MERITS,
        best=best,
        advice=reasons(result.designs),
        coverage=coverage(result),
        picture=picture,
        detailed=detailed,
        closest=closest,
        charts=_chart.charts,
        frame=(_chart.LEFT, _chart.RIGHT, _chart.TOP, _chart.BOTTOM),
        colours={
            "real beamsplitter or detuning": REAL,
            "complex beamsplitter": COMPLEX,
            "squeezing": SQUEEZING,
            "shared loss": LOSS,
            "gain": GAIN,
        },
        versions=versions(),
    )


def save(result: Result, path: _files.PathLike, *, overwrite: bool = False) -> Path:
    """Write the page. It links to the designs' files if it lies in the search's folder.

    Examples
    --------
    >>> import tempfile
    >>> from modechain import Target, discover
    >>> found = discover.search(Target.preset("amplifier").replace(max_couplings=2))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(found, f"{folder}/report.html").name
    'report.html'
    """
    path = _files.check_writable(path, overwrite)
    links = path.with_name("result.json").is_file()
    return _files.write(path, html(result, links=links), overwrite)


def _heading(name: str) -> str:
    return "residual" if name == "loss" else name.removesuffix("_db").replace("_", " ")


def _figure(value: Any, name: str) -> str:
    """A figure of merit, without the digits that are rounding errors."""
    if name.endswith("_db") and not math.isnan(value):
        return "< −200" if value < -200 else _number(round(value, 2), 4)
    return _number(round(value, 6) if name == "added_noise" else value, 2 if name == "loss" else 3)


def _number(value: Any, digits: int = 3) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "−∞"
    return f"{value + 0.0:.{digits}g}".replace("-", "−")


def _phase(value: complex) -> str:
    return f"{_number(round(cmath.phase(value) / math.pi, 4), 5)} π"
