import cmath
import itertools
import xml.etree.ElementTree

import pytest
from systems import AMPLIFIER

from modechain import InputError, Lattice, Layout


def test_a_layout_is_the_same_in_any_order():
    words = ["nu12_1", "delta2", "g22_1:complex", "g11_1"]
    layouts = {Layout.parse(" ".join(order)) for order in itertools.permutations(words)}
    assert [str(layout) for layout in layouts] == ["delta2 g11_1 g22_1:complex nu12_1"]


@pytest.mark.parametrize(
    ("a", "b", "simpler"),
    [
        ("g11_1", "g11_1:complex", True),
        ("g11_1 nu12_0", "delta1 g11_1 nu12_0", True),
        ("g11_1:complex", "g11_1 nu12_0", False),
        ("g11_1", "g11_1", False),
        ("nu12_1", "nu21_1 g11_1", False),
    ],
)
def test_the_order_of_simplicity(a, b, simpler):
    assert (Layout(a) < Layout(b)) == simpler
    assert (Layout(b) > Layout(a)) == simpler


@pytest.mark.parametrize(
    ("text", "preserving"),
    [
        ("g11_1 nu12_0", True),
        ("nu11_0", False),
        ("g12_0 nu12_1", False),
        ("nu12_0 nu23_0 nu13_1", False),
    ],
)
def test_phase_preservation_follows_from_the_couplings(text, preserving):
    assert Layout(text).phase_preserving == preserving


def test_names_beyond_nine_modes():
    assert Layout("g10_2_1 nu1_12_0 delta11").modes == 12
    assert Layout("g1_2_0") == Layout("g12_0")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("nu12", "did you mean 'nu12_"),
        ("G11_1", "did you mean 'g11_1'"),
        ("g21_0", "write g12_0 with the conjugate"),
        ("g11_0", "write delta1"),
        ("g11_9", "at most 8 cells"),
        ("g01_1", "counted from 1"),
        ("g11_1:compelx", "did you mean 'complex'"),
        ("delta1:complex", "is real"),
        ("kappa2", "leave kappa2 out"),
        ("g11_1 g11_1:complex", "twice"),
        (" ", "empty"),
    ],
)
def test_bad_layouts(text, message):
    with pytest.raises(InputError, match=message):
        Layout.parse(text)


@pytest.mark.parametrize(
    "value", ["0.3-0.4j", "0.3 - 0.4i", "(0.3−0.4*I)", {"abs": 0.5, "phase": cmath.phase(3 - 4j)}]
)
def test_spellings_of_a_complex_number(value):
    assert Lattice({"nu12_0": value})["nu12_0"] == pytest.approx(0.3 - 0.4j)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"kappa1": -1}, "negative"),
        ({"g11_1": float("nan")}, "finite"),
        ({"g11_1": "inf"}, "finite"),
        ({"g11_1": True}, "must be a number"),
        ({"g11_1": "1+"}, "not a number"),
        ({"delta1": 1j}, "must be real"),
        ({"g11_1": {"abs": 1, "angle": 0}}, "unknown key"),
        ({"g13_0": 1}, "needs mode 3"),
    ],
)
def test_bad_values(parameters, message):
    with pytest.raises(InputError, match=message):
        Lattice(parameters, modes=2)


def test_a_file_keeps_every_digit_and_is_not_overwritten(tmp_path):
    lattice = Lattice({"g12_1": 1 / 3 - 2e-17j, "kappa2": 0.1 + 0.2, "nu13_0": -1j}, modes=4)
    path = lattice.save(tmp_path / "new" / "lattice.toml")
    with pytest.raises(InputError, match="exists"):
        AMPLIFIER.save(path)
    assert Lattice.load(path) == lattice
    assert [file.name for file in path.parent.iterdir()] == ["lattice.toml"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_as_windows_saves_it(samples, tmp_path, encoding):
    text = "# 5 µs, 20 °C\n" + (samples / "amplifier.toml").read_text().replace('j"', 'i"')
    (tmp_path / "saved.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert Lattice.load(tmp_path / "saved.toml") == AMPLIFIER.replace(kappa2=1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("modes = 1\n[parameters]\ng11_1 = 1", "format = 1"),
        ("format = 2\n[parameters]\ng11_1 = 1", "upgrade"),
        ("format = 1\n[paramters]\ng11_1 = 1", "did you mean 'parameters'"),
        ("format = 1\n[parameters]\ng11_1 = 0.3j", "straight quotes"),
        ("format = 1\n" + "#" * 2_000_000, "limit of 1 MB"),
    ],
    ids=range(5),
)
def test_bad_files(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        Lattice.load(tmp_path / "bad.toml")


def test_the_picture_has_an_edge_for_each_coupling_in_three_cells():
    picture = xml.etree.ElementTree.fromstring(Layout("delta1 g11_1 nu12_0")._repr_svg_())
    assert len(picture.findall("{*}path")) == 3 + 2 + 3
    assert len(picture.findall("{*}circle")) == 6
