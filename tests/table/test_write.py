import csv
import io

import numpy as np
import pandas as pd
import pytest

from modechain import InputError, table

TEXTS = ["=1+1", "+A1", "-x", "@SUM(A1)", "\t=1", " =1", "a;=1", "a\t@b", "a\n=1", "'=1", "'tis"]
TEXTS += ["007", "1,5", "nan", "True", "", " ", "# no", "% no", "// no", 'say "hi"', "g11_1 nu12_0"]
TEXTS += ["٣", "1+2i", "2*^3", "MHz", "a;b;c"]


def test_numbers_come_back_exactly(tmp_path):
    random = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "x": random.normal(size=300) * 10.0 ** random.integers(-300, 300, 300),
            "n": random.integers(-(2**62), 2**62, 300),
            "z": random.normal(size=300) + 1j * random.normal(size=300),
            "exact": random.random(300) < 0.5,
            "gap": [np.inf, np.nan, 1.125] * 100,
        }
    )
    back = table.read(table.write(frame, tmp_path / "a.csv"))
    pd.testing.assert_frame_equal(back, frame, check_exact=True)


@pytest.mark.parametrize("text", TEXTS)
def test_text_comes_back_as_it_was(tmp_path, text):
    for at, columns in enumerate(
        [{text: [text, "b"], "x": [1.5, 2.5]}, {"x": [1.5, 2.5], text: ["b", text]}, {text: [text]}]
    ):
        assert table.read(table.write(columns, tmp_path / f"{at}.csv")).to_dict("list") == columns


def test_random_text_comes_back(tmp_path):
    random = np.random.default_rng(1)
    for _ in range(150):
        cells = ["".join(random.choice(list("a1,;.'\" \t\n=-#|"), 4)) for _ in range(8)]
        columns = {"a" + cells[0]: cells[2:5], "x": [0.5, 2.0, 3.0], cells[1]: cells[5:]}
        path = table.write(columns, tmp_path / "a.csv", overwrite=True)
        assert table.read(path).to_dict("list") == columns


@pytest.mark.parametrize("separator", ",;\t")
def test_no_cell_is_a_formula_in_any_locale(tmp_path, separator):
    path = table.write({"x": range(len(TEXTS)), "=name": TEXTS}, tmp_path / "a.csv")
    cells = [
        c for row in csv.reader(io.StringIO(path.read_text()), delimiter=separator) for c in row
    ]
    assert len(cells) > len(TEXTS)
    assert [cell for cell in cells if cell.strip().startswith(tuple("=+-@"))] == []


@pytest.mark.parametrize("first", [["Hz", "dB"], [np.nan, "s"], ["s", 1j], ["x", "y"]])
def test_a_first_row_of_text_is_not_taken_for_the_header(tmp_path, first):
    frame = pd.DataFrame([first, [1.5, first[1]], [2.5, first[1]]], columns=["pump power", "b"])
    pd.testing.assert_frame_equal(table.read(table.write(frame, tmp_path / "a.csv")), frame)


def test_a_row_without_values_is_kept(tmp_path):
    back = table.read(table.write({"a": [1, np.nan, 3]}, tmp_path / "a.csv"))
    assert np.array_equal(back["a"], [1, np.nan, 3], equal_nan=True)


def test_overwriting_must_be_asked_for(tmp_path):
    path = table.write({"a": [1]}, tmp_path / "a.csv")
    with pytest.raises(InputError, match="exists"):
        table.write({"a": [2]}, path)
    assert table.read(table.write({"a": [2]}, path, overwrite=True))["a"].tolist() == [2]
