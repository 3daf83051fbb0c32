import numpy as np
import pandas as pd
import pytest

from modechain import InputError, table
from modechain.table import _read
from modechain.table._columns import as_frame, find, numeric

CLEAN = {"lambda": [0.5, -1.25, 3.0], "S": [1234.5, 2e-07, 0.125], "gain (dB)": [20.0, 7.5, -3.75]}
PLAIN = "lambda,S,gain (dB)\n0.5,1234.5,20\n-1.25,2E-07,7.5\n3,0.125,-3.75\n"
GERMAN = PLAIN.replace(",", ";").replace(".", ",")
HEAD, BODY = PLAIN.split("\n", 1)


@pytest.fixture
def read(tmp_path):
    def saved_and_read(content):
        path = tmp_path / "saved.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return table.read(path)

    return saved_and_read


def windows(text, encoding):
    return text.replace("\n", "\r\n").encode(encoding)


FORMS = {
    "clean": PLAIN,
    "Excel CSV UTF-8": windows(PLAIN, "utf-8-sig"),
    "Excel German CSV": windows("Größen;;\n;;\n" + GERMAN + ";;\n;;\n", "cp1252"),
    "Excel Unicode text": windows(PLAIN.replace(",", "\t"), "utf-16"),
    "Excel German Unicode text": windows(GERMAN.replace(";", "\t"), "utf-16"),
    "Excel Macintosh": PLAIN.replace("\n", "\r"),
    "Excel sep line": "sep=;\n" + GERMAN,
    "Excel thousands": PLAIN.replace("1234.5", '"1,234.50"'),
    "Excel German thousands": GERMAN.replace("1234,5", "1.234,50"),
    "Excel French thousands": GERMAN.replace("1234,5", "1\u202f234,5"),
    "Excel empty margins": ",,,,\n" + "".join(f",{line},\n" for line in PLAIN.splitlines()),
    "UTF-16 without a mark": PLAIN.encode("utf-16-be"),
    "LibreOffice quoted names": '"lambda","S","gain (dB)"\n' + BODY,
    "LibreOffice German": "\n".join(
        ",".join(f'"{cell}"' for cell in line.split(";")) for line in GERMAN.splitlines()
    ),
    "title": "Amplifier run 7\n\n" + PLAIN,
    "title with as many commas": "Run 7, cold, second try\n" + PLAIN,
    "title padded": '"Run 7, cold",,\nDate,2025,\n' + PLAIN,
    "comments": f"# made by hand, today, quickly\n{HEAD}\n# a, b, c\n#9,9,9\n{BODY}# end\n",
    "commented header": "# Run 7\n# " + PLAIN,
    "MATLAB header": "% " + PLAIN,
    "stray spaces": PLAIN.replace(",", " ,  ").replace("\n", " \n "),
    "empty rows": "\n\n" + PLAIN.replace("\n", "\n\n,,\n  \n"),
    "trailing commas": PLAIN.replace("\n", ",\n"),
    "trailing commas below the header": HEAD + "\n" + BODY.replace("\n", ",\n"),
    "aligned": "lambda     S  gain (dB)\n  0.5 1234.5  20\n-1.25\t2e-7  7.5\n   3  .125 -3.75",
    "single spaces": PLAIN.replace(",", " "),
    "spaces and decimal commas": GERMAN.replace(";", " "),
    "semicolons and points": PLAIN.replace(",", ";"),
    "typographic minus": PLAIN.replace("-", "−"),
    "Fortran exponent": PLAIN.replace("E-07", "D-07"),
    "remark after a row": PLAIN.replace(",", " ").replace(" 7.5", " 7.5 # odd one"),
    "units": f"{HEAD}\nnm,µW,dB\n{BODY}",
    "units of some columns": f"{HEAD}\n,,dB\n{BODY}",
    "no units": f"{HEAD}\n-,,-\n{BODY}",
    "full-width digits": PLAIN.replace("20", "２０"),
    "units in brackets": f"Run 7\n{HEAD}\n[furlong],(1),[-]\n{BODY}",
    "units that begin with percent": f"{HEAD}\n%,1,rad/s\n{BODY}",
    "units behind a comment sign": f"# {HEAD}\n# a.u.,V/√Hz,dBm\n{BODY}",
    "Origin": f"{HEAD}\nnm,,dB\nset,as measured,fit\n{BODY}".replace(",", "\t"),
    "Mathematica": PLAIN.replace("2E-07", "2.`15.95*^-7").replace("0.5", "5*^-1"),
    "code fence": f"```csv\n{PLAIN}```\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_saved_forms_read_like_the_clean_one(read, form):
    assert read(FORMS[form]).to_dict("list") == CLEAN


@pytest.mark.parametrize("delimiter", [" ", ",", "\t", ";"])
@pytest.mark.parametrize("header", ["", "a b c", "a,b,c", "a, b, c", "a\tb\tc", "Run 7\na b c"])
@pytest.mark.parametrize("rows", [1, 4])
def test_savetxt(tmp_path, delimiter, header, rows):
    values = np.random.default_rng(0).normal(size=(rows, 3))
    np.savetxt(tmp_path / "a.txt", values, delimiter=delimiter, header=header, footer="the end")
    frame = table.read(tmp_path / "a.txt")
    assert list(frame) == (["a", "b", "c"] if header else ["x1", "x2", "x3"])
    assert np.array_equal(frame, values)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("x\n1,5\n2,25\n", {"x": [1.5, 2.25]}),
        ("gain (dB)\n1.5\n2\n", {"gain (dB)": [1.5, 2]}),
        ("1.5\n2\n", {"x1": [1.5, 2]}),
        ("1,5\n2,25\n", {"x1": [1, 2], "x2": [5, 25]}),
        ("a;b\n1,125;2,250\n", {"a": [1.125], "b": [2.25]}),
        (",a,b\n0,1.5,2\n1,2.5,3\n", {"x1": [0, 1], "a": [1.5, 2.5], "b": [2, 3]}),
        ("#,a\n1,1.5\n2,2.5\n", {"#": [1, 2], "a": [1.5, 2.5]}),
        ("run,a\n#a,1.5\nb,2.5\n", {"run": ["#a", "b"], "a": [1.5, 2.5]}),
        ('"run","a"\n"#1",1.5\n"#2",2.5\n', {"run": ["#1", "#2"], "a": [1.5, 2.5]}),
        ("Cold run\n1 2 3\n", {"x1": [1], "x2": [2], "x3": [3]}),
        ("omega,1,2\n0.5,3,4\n", {"omega": [0.5], "1": [3], "2": [4]}),
        ("a,b\nHz,dB\n1,2\n3,4\n", {"a": [1, 3], "b": [2, 4]}),
        ("pump power,bias\nW,V\n1,2\n", {"pump power": [1], "bias": [2]}),
        ("# Cold run\ns T\n1 2\n", {"s": [1], "T": [2]}),
        ("a,b\nERR,ERR\n1,2\n3,4\n", {"a": ["ERR", 1, 3], "b": ["ERR", 2, 4]}),
        ("a,b\nHz,dB\n#REF!,#REF!\n1,2\n3,4\n", {"a": ["#REF!", 1, 3], "b": ["#REF!", 2, 4]}),
        ("a,b\n1,oops\n2,3\n4,5\n", {"a": [1, 2, 4], "b": ["oops", 3, 5]}),
        ("a,b\n#DIV/0!,1\n2,3\n", {"a": ["#DIV/0!", 2], "b": [1, 3]}),
        ("a,b\n1,x;y 1 2 3\n2,z;w 4 5 6\n", {"a": [1, 2], "b": ["x;y 1 2 3", "z;w 4 5 6"]}),
        ("ν12,E\n1_000,2\n3,4\n", {"ν12": ["1_000", 3], "E": [2, 4]}),
        ("T (°C);µ\n1,5;2\n".encode("cp1252"), {"T (°C)": [1.5], "µ": [2]}),
        ('Chip 3" wafer\na,b\n1,2\n', {"a": [1], "b": [2]}),
    ],
)
def test_awkward_tables(read, content, expected):
    assert read(content).to_dict("list") == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no rows"),
        (b"PK\x03\x04\x14\0", "workbook"),
        (b"a,b\n1,2\0\n3,45\n", "NUL|encoding"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", "line 2 has 4 cells"),
        ("a,b\n1,2\n3,4,5\n6,7\n8,9\n", "line 3 has 3 cells"),
        ("a b c\n1 2 3\n4 6\n7 8 9\n1 1 1\n", "line 3 has 2 cells"),
        ("a,a\n1,2\n", "two columns are called 'a'"),
        ("a\tb\n1,234\t5\n", "line 2: the comma in '1,234'"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save the sheet as .xlsx"),
        ("a;b\n0,5;1.234\n", "line 2: the point in '1.234'"),
        ('a,b\n1,"2\n3,4\n', "line 2 opens a quotation"),
        (",".join(["1"] * 1001), "limit of 1,000"),
    ],
)
def test_refusals_name_the_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_limits(read, monkeypatch):
    monkeypatch.setattr(_read, "MAX_ROWS", 3)
    assert len(read(PLAIN)) == 3
    with pytest.raises(InputError, match="more rows than the limit"):
        read(PLAIN + BODY)
    monkeypatch.setattr(_read, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="larger than the limit"):
        read(PLAIN)


def test_finding_columns():
    frame = pd.DataFrame(columns=["S", "s", " Gain (dB)", "Ab", "aB"])
    assert [find(frame, name) for name in ("s", "S", "gain(db) ")] == ["s", "S", " Gain (dB)"]
    with pytest.raises(InputError, match="could be 'Ab' or 'aB'"):
        find(frame, "ab")
    with pytest.raises(InputError, match="did you mean ' Gain"):
        find(frame, "gain dB")


def test_dropped_rows_are_counted(read):
    kept, dropped = numeric(read("A,b,c\n1,2,\nn/a,3,\n4,inf,\nfive,6,\n7,8,\n"), ["a", "b"])
    assert (kept.to_dict("index"), dropped) == ({0: {"a": 1, "b": 2}, 4: {"a": 7, "b": 8}}, 3)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({"a": ["5 %"]}, "such as '5 %'"),
        ({"a": [1j, 1]}, "complex"),
        ({"a": []}, "no rows"),
        ({"a": [1], "b": [1, 2]}, "same length"),
        ([1, 2], "expected a table"),
    ],
)
def test_unusable_data(data, cause):
    with pytest.raises(InputError, match=cause):
        numeric(as_frame(data), ["a"])
