"""What the text of a cell means: a number in some country's spelling, nothing, or text."""

import re

MISSING = frozenset({"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "–", "—"})
TRUTH = {"true": True, "false": False}

_PLAIN = re.compile(
    r"[+-]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?|inf|infinity)", re.I
)
COMPLEX = re.compile(r"\([0-9.e+-]+j\)")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(?:[{groups}][0-9]{{3}})+(?:[{mark}][0-9]*)?")
    for mark, groups in ((".", ",'’\u00a0\u202f\u2009 "), (",", ".'’\u00a0\u202f\u2009 "))
}
_SIGNS = str.maketrans("−–dD", "--ee")

# A spreadsheet that splits at semicolons or tabs starts a new cell in the middle of our text.
_INNER_FORMULA = r"(?=[\s'\"]*[=+@-])"


def is_plain_number(cell: str) -> bool:
    """Whether this is a number as programs write it."""
    return bool(_PLAIN.fullmatch(cell.strip()))


def reading(cell: str, mark: str) -> float | None:
    """The number in a cell if `mark` is the decimal mark, or None."""
    cell = cell.strip().translate(_SIGNS)
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(rf"[^0-9+{mark}-]", "", cell)
    elif ("," if mark == "." else ".") in cell:
        return None
    cell = cell.replace(",", ".")
    return float(cell) if _PLAIN.fullmatch(cell) else None


def is_number(cell: str) -> bool:
    """Whether this is a number with either decimal mark."""
    return is_plain_number(cell) or any(reading(cell, mark) is not None for mark in ".,")


def is_missing(cell: str) -> bool:
    """Whether this is empty, or a usual way to say so."""
    return cell.strip().lower() in MISSING


def protect(text: str) -> str:
    """Text with a leading apostrophe wherever it could be taken for anything but text."""
    inner = re.sub(rf"([;\t\n]){_INNER_FORMULA}", r"\1'", text)
    return "'" + inner if _needs_apostrophe(inner) or inner != text else inner


def unprotect(cell: str) -> str:
    """The inverse of `protect`; any other cell loses its stray spaces."""
    if cell.startswith("'"):
        text = re.sub(rf"([;\t\n])'{_INNER_FORMULA}", r"\1", cell[1:])
        if protect(text) == cell:
            return text
    return cell.strip()


def _needs_apostrophe(text: str) -> bool:
    return (
        text.startswith((*"=+-@#%'\ufeff＝＋－＠", "sep=", "//", "```"))
        or text != text.strip()
        or text.lower() in TRUTH
        or is_missing(text)
        or is_number(text)
        or bool(COMPLEX.fullmatch(text))
    )
