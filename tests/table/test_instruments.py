"""Tables as instruments, mathematics programs and Excel save them."""

import datetime

import numpy as np
import openpyxl
import pytest

from modechain import InputError, rules, table

RATES = [[20, 5, 50], [15, 10, 50]]
NAMES = ["g11_1", "g22_1", "bandwidth"]


@pytest.mark.parametrize(
    ("file", "names", "rows"),
    [
        ("units-row.csv", ["pump power", "gain"], [[1, 20], [2, 40]]),
        ("units-tabs.txt", ["coupling one", "coupling two", "band width"], RATES),
        ("units-comment.txt", NAMES, RATES),
        ("origin.txt", NAMES, RATES),
        ("matlab.csv", NAMES, [[0.4, 0.1, 1], [0.3, 0.3 + 0.2j, 1], [0.25, 0.25, 1]]),
    ],
)
def test_the_samples(samples, file, names, rows):
    frame = table.read(samples / "tables" / file)
    assert (list(frame), frame.to_numpy().tolist()) == (names, rows)


def test_mathematicas_small_numbers_count_against_a_rule(samples):
    result = rules.check("amplifier-bandwidth", samples / "tables" / "mathematica.csv")
    assert (result.rows, result.missed, result.verdict) == (5, 2, "approximate")
    assert result.worst["g22_1"].tolist()[:2] == [1.5e-3, 2e-5]


def test_numpys_complex_columns_serve_a_rule(samples):
    path = samples / "tables" / "numpy-complex.csv"
    result = rules.check("bandwidth = 2*(abs(g11_1) + abs(g22_1))", path)
    assert (result.rows, result.verdict) == (4, "exact")
    assert table.read(path)["g22_1"][0] == 0.209899j


@pytest.mark.parametrize("separator", ";\t ")
@pytest.mark.parametrize(
    "cell",
    ["0.5-2e-3i", "0.5 - 0.002i", "(0.5+-2e-3j)", "0,5-0,002i", "0.5 - 2.0e-3im", "0.5-2.*^-3*I"],
)
def test_spellings_of_a_complex_number(tmp_path, cell, separator):
    (tmp_path / "z").write_text(f"z{separator}n\n{cell}{separator}1\n2j{separator}2\n")
    assert table.read(tmp_path / "z").to_dict("list") == {"z": [0.5 - 2e-3j, 2j], "n": [1, 2]}


def test_a_rule_across_units_is_cautioned(tmp_path):
    (tmp_path / "t").write_text("a,b,c\nMHz,[MHz],GHz\n1,1,1\n")
    assert not rules.check("a = b", tmp_path / "t").notes
    assert "not converted; the file has a in MHz, c in GHz" in str(
        rules.check("a = c", tmp_path / "t")
    )


@pytest.fixture
def workbook(tmp_path):
    def saved(**sheets):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            sheet.sheet_state = "hidden" if title == "hidden" else "visible"
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return saved


def test_a_workbook(workbook):
    day = datetime.datetime(2025, 3, 1)
    rows = [
        ["Run 7, cold"],
        [],
        [None, "pump power", "gain", "z", 'the "remark"'],
        [None, "mW", "dB"],
        [None, 1.234, 20, "1+2i", "two\nlines"],
        [None, 2.5e-7, "#DIV/0!", 3, day],
        [None, -0.1, "7,5", 4],
    ]
    path = workbook(notes=[["Read me"]], hidden=[[1, 2]], data=rows)
    assert table.read(path).fillna("").to_dict("list") == {
        "pump power": [1.234, 2.5e-7, -0.1],
        "gain": [20, "#DIV/0!", 7.5],
        "z": [1 + 2j, 3, 4],
        'the "remark"': ["two lines", str(day), ""],
    }
    assert "line 6 (gain is '#DIV/0!')" in str(rules.check("gain > 0", path))


def test_workbooks_that_are_refused(workbook):
    with pytest.raises(InputError, match=r"several sheets hold data \('a', 'b'\)"):
        table.read(workbook(a=RATES, b=RATES))
    with pytest.raises(InputError, match="no rows"):
        table.read(workbook())
    with pytest.raises(InputError, match="limit of 1,000"):
        table.read(workbook(a=[np.arange(1001).tolist()]))
    path = workbook(a=RATES)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="damaged"):
        table.read(path)
