import dataclasses
import json
import os
import re
import shutil
import subprocess
from html import unescape

import numpy as np
import pytest
import systems

from modechain import InputError, Lattice, Layout, Requirement, Target, discover, report
from modechain.discover.results import _folder
from modechain.discover.results._design import describe
from modechain.discover.results._result import Miss
from modechain.report import _chart, _page

HOSTILE = '</title><script>document.title="run"</script><img src=x onerror=alert(1)> {{ 7*7 }} & "'
LATTICES = [
    systems.AMPLIFIER,
    systems.AMPLIFIER.replace(kappa2=12, delta1=0.1),
    systems.AMPLIFIER.replace(kappa2=3, delta2=0.1),
]
TARGET = Target("+-", [Requirement("gain_db", cells=4, min=-40, band=(-0.1, 0.1))], name=HOSTILE)


@pytest.fixture(scope="module")
def empty():
    """A finished search in which every layout is impossible, so nothing had to be solved."""
    return discover.search(Target.preset("amplifier").replace(max_couplings=2), workers=1)


@pytest.fixture(scope="module")
def result(empty):
    return dataclasses.replace(
        empty,
        target=TARGET,
        designs=tuple(describe(TARGET, lattice.layout, lattice) for lattice in LATTICES),
        seed=41,
        complete_to=7,
        starts={Layout("g11_1 nu12_0"): 6272},
    )


def text(page):
    return " ".join(unescape(re.sub("<[^>]*>", "", page.partition("</head>")[2])).split())


def test_the_page_holds_the_target_the_designs_and_the_verdicts(result):
    page = report.html(result)
    words = text(page)
    assert str(TARGET.require[0]) in words
    assert f"{result.counts['valid']} can meet the target, " in words
    assert words.index(f"design {result.designs.index(result.recommended)} (") < words.index(
        "Target"
    )
    assert all(str(layout) in words for layout in result.irreducible)
    assert "nu21_1 0.379−0.5 π" in words
    assert "after 6,272 starts each" in words
    assert "Seed 41" in words
    assert page.count('class="chart"') == page.count('class="certificate"') == 3
    assert page == report.html(dataclasses.replace(result))


def test_links_lead_to_files_or_sections_and_only_within_the_folder(result, tmp_path):
    _folder.save_result(tmp_path, result, ())
    page = report.save(result, tmp_path / "report.html").read_text(encoding="utf-8")
    links = set(re.findall('<a href="([^"]*)"', page))
    assert len(links) == len(result.irreducible) + len(result.designs) + 2
    assert all(f'id="{x[1:]}"' in page if x[0] == "#" else (tmp_path / x).exists() for x in links)
    elsewhere = report.save(result, tmp_path / "mail" / "report.html").read_text(encoding="utf-8")
    assert not re.search('<a href="[^#]', elsewhere)
    with pytest.raises(InputError, match="exists"):
        report.save(result, tmp_path / "report.html")


def test_a_search_without_designs_says_why(empty):
    words = text(report.html(empty))
    assert "No design was found" in words
    assert "no link between cells" in words
    missed = dataclasses.replace(
        empty,
        target=Target.preset("amplifier"),
        complete=False,
        closest=Miss(systems.AMPLIFIER.layout, systems.AMPLIFIER),
    )
    words = text(report.html(missed))
    assert "stopped early" in words
    assert "it misses the target" in words
    assert "not tried" in words


def test_only_the_simplest_designs_get_a_section(result, monkeypatch):
    monkeypatch.setattr(_page, "DETAILED", 1)
    page = report.html(result)
    assert page.count("<section") == 1
    assert _folder.design_file(result.designs[2].layout) in page


def test_something_else_than_a_result_is_refused():
    with pytest.raises(InputError, match=r"discover\.load"):
        report.html("folder")


def read_off(chart, name):
    """A curve's points within the frame, in the units that the ticks show."""
    points = np.array([pair.split(",") for pair in chart.curves[name][1:].split()], float)
    points = points[(points[:, 1] > _chart.TOP) & (points[:, 1] < _chart.BOTTOM)][::25]
    assert len(points) > 3
    for pixels, ticks in zip(points.T, (chart.x_ticks, chart.y_ticks), strict=True):
        values = [float(label.replace("−", "-")) for _, label in ticks]
        yield np.polyval(np.polyfit([place for place, _ in ticks], values, 1), pixels)


@pytest.mark.parametrize(
    ("options", "name", "route"),
    [
        ({}, "forward", {"cells": 10}),
        ({}, "reverse", {"cells": 10, "source": 10, "sink": 1}),
        ({"output": 2}, "forward", {"cells": 10, "output": 2}),
        ({"output": 2}, "reverse", {"cells": 10, "input": 2, "source": 10, "sink": 1}),
        ({"source": "bulk"}, "to the right", {"cells": 11, "source": 6}),
        ({"source": "bulk"}, "to the left", {"cells": 11, "source": 6, "sink": 1}),
    ],
)
def test_the_curves_read_as_the_dense_gain(options, name, route):
    lattice = Lattice({"g11_1": 1, "g12_0": 0.7, "g21_1": "0.4j", "delta2": 0.3, "kappa2": 2})
    (chart,) = _chart.charts(lattice, Target("++", [Requirement("prefactor", min=0.1, **options)]))
    omega, gain = read_off(chart, name)
    dense = [systems.dense_gain_db(lattice, omega=w, **route) for w in omega]
    assert gain == pytest.approx(dense, abs=0.3)


def test_the_demultiplexer_is_drawn_from_the_central_cell():
    (chart,) = _chart.charts(Lattice({"g11_1": 2}), Target.preset("demultiplexer"))
    assert chart.caption == "Power gain from cell 6 of 11"


def test_a_chain_that_carries_nothing_backwards_still_has_a_chart():
    lattice = Lattice({"g11_1": "-1j", "nu11_1": "1j", "kappa1": 3})
    (chart,) = _chart.charts(lattice, Target("1s", [Requirement("gain_rate", min=1)]))
    assert not re.search("nan|inf", "".join(chart.curves.values()))


PROBE = """<script>
const column = (name) => heads.findIndex((head) => head.textContent === name);
const numbers = () => [...table.tBodies[0].rows].map((row) => Number(row.cells[0].textContent));
const order = () => [...new Set(numbers())];  // A twin's row has its design's number.
const click = (name) => (heads[column(name)].firstChild.click(), order());
document.body.style.width = "328px";
const seen = {
  title: document.title,
  heading: document.querySelector("h1").textContent,
  images: document.images.length,
  requests: performance.getEntriesByType("resource").length,
  overflow: document.body.scrollWidth - document.body.clientWidth,
  orders: [click("largest rate"), click("largest rate"), click("stability margin")],
};
document.body.textContent = JSON.stringify(seen);
</script>"""


def test_in_a_browser_names_stay_text_the_table_sorts_and_a_phone_fits(result, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("Chromium is not installed")
    page = tmp_path / "report.html"
    page.write_text(report.html(result).replace("</body>", PROBE + "</body>"), encoding="utf-8")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync dump-dom"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *(f"--{flag}" for flag in flags.split())]
    command += [f"--user-data-dir={tmp_path / 'profile'}", page.as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120).stdout
    margins = list(result.table("stability_margin").index)
    assert json.loads(text(dom)) == {
        "title": f"{HOSTILE} – modechain",
        "heading": HOSTILE,
        "images": 0,
        "requests": 0,
        "overflow": 0,
        "orders": [[0, 2, 1], [1, 2, 0], margins],
    }
