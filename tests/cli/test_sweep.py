import json

import numpy as np
import pandas as pd
import pytest
from systems import CASES, case, dense_tone

from modechain import Lattice, Target, plot

MATCHED = case("matched-amplifier-example")


def test_the_table_is_that_of_a_dense_solve(cli):
    MATCHED.scaled(50).to("MHz").save("a.toml")
    assert (
        cli(
            "sweep", "a.toml", "--cells", 6, "--band", "-25:25", "--points", 5, "--out", "a.csv"
        ).exit_code
        == 0
    )
    frame = pd.read_csv("a.csv")
    assert list(frame)[:6] == ["omega", "s11_db", "s21_db", "s12_db", "s22_db", "added_noise"]
    for row in frame.to_dict("records"):
        expected = dense_tone(MATCHED, 6, row["omega"] / 50)
        del expected["reverse_noise"]
        assert {name: row[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize(("unit", "hertz"), [("MHz", 1e6), ("rad/s", 1 / (2 * np.pi))])
def test_scikit_rf_finds_the_delay_of_a_line(cli, unit, hertz):
    skrf = pytest.importorskip("skrf")
    case("line").scaled(50).to(unit).save("line.toml")
    words = "sweep", "line.toml", "--cells", 50, "--band", "-0.01:0.01", "--points", 5
    assert cli(*words, "--carrier", 6000, "--out", "line.s2p").exit_code == 0
    network = skrf.Network("line.s2p")
    assert network.f[2] == pytest.approx(6000 * hertz)
    # A matched line passes each site in 1 / 2g.
    delay = 50 / (2 * 25 * 2 * np.pi * hertz)
    assert network.group_delay[2, 1, 0].real == pytest.approx(delay, rel=1e-4)
    assert json.loads(cli(*words, "--json").stdout)["group_delay"][2] == pytest.approx(delay)


def test_touchstone_has_its_ports_in_order(cli):
    skrf = pytest.importorskip("skrf")
    MATCHED.to("GHz").save("a.toml")
    cli("sweep", "a.toml", "--cells", 6, "--band", "0.1:0.2", "--carrier", 6, "--out", "a.s2p")
    s = dense_tone(MATCHED, 6, 0.1)
    expected = [[s["s11_db"], s["s12_db"]], [s["s21_db"], s["s22_db"]]]
    assert skrf.Network("a.s2p").s_db[0] == pytest.approx(np.array(expected))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["bare.toml", "--band", "0:1", "--out", "a.s2p", "--carrier", 5], 'unit = "MHz"'),
        (["unit.toml", "--band", "0:1", "--out", "a.s2p"], "--carrier"),
        (["unit.toml", "--band", "-9:1", "--out", "a.s2p", "--carrier", 5], "not positive"),
        (["unit.toml", "--band", "1", "--out", "a.csv"], "-50:50"),
        (["unit.toml", "--band", "1:0", "--out", "a.csv"], "swap"),
        (["unit.toml", "--band", "0:1", "--out", "a.txt"], ".csv or .s2p"),
        (["unit.toml", "--band", "0:1", "--out", "a.csv", "--output", 3], "from 1 to 2"),
    ],
)
def test_bad_input_writes_nothing(cli, tmp_path, words, message):
    MATCHED.save("bare.toml")
    MATCHED.to("MHz").save("unit.toml")
    run = cli("sweep", "--cells", 6, *words)
    assert (run.exit_code, message in run.stderr) == (2, True)
    assert len(list(tmp_path.iterdir())) == 2


def test_an_unstable_chain_is_pointed_out(cli):
    MATCHED.save("a.toml")
    assert "unstable at 12 cells" in cli("sweep", "a.toml", "--cells", 12, "--band", "0:1").stderr


def test_the_figure_has_the_limits_in_the_lattices_unit():
    target = Target.load(CASES / "eight-cells.toml")
    gain, _, noise = plot.sweep(case("eight-cells-lattice").to("MHz").to("GHz"), target=target).axes
    limits = [line.get_xydata() for line in gain.lines[1:]]
    assert np.array(limits) == pytest.approx(np.array([[[-0.05, x], [0.05, x]] for x in (20, 23)]))
    assert "GHz" in noise.get_xlabel()
    assert gain.get_ylim()[0] > 0


def test_textbook_chains_are_known_to_the_commands(cli):
    found = json.loads(cli("analyze", "non-local-loss", "--json").stdout)
    assert found["gain_db"] == pytest.approx(11.988, abs=1e-3)
    assert "gamma11_1" in cli("derive", "hatano-nelson").stdout
    assert len(plot.sheet(Lattice.from_hamiltonian({-2: 0.3, -1: 1, 1: 0.5})).axes) == 6
