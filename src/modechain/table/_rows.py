"""Cutting a file's lines into rows of cells."""

import csv
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from modechain._errors import InputError
from modechain.table._cells import is_number

SAMPLE_ROWS = 200
COMMENT = re.compile(r'\s*"?(?:#(?![A-Z/0]+[!?]|N/A)|%|//|```)[#%\s]*')
_SPACED_COMPLEX = re.compile(r"(?<=[0-9]) ([+-]) (?=[0-9.][0-9.eE+-]*(?:i|j|im)\b)")


class Row(NamedTuple):
    """The cells that start on a line, counted from 1."""

    line: int
    cells: list[str]

    @property
    def end(self) -> int:
        """The line on which they end."""
        return self.line + sum(cell.count("\n") for cell in self.cells)


def rows(lines: list[str], separator: str, start: int = 0) -> Iterator[Row]:
    """The rows from `start` on, without empty ones and comments."""
    first = 0

    def feed() -> Iterator[str]:
        nonlocal first
        for number, line in enumerate(itertools.islice(lines, start, None), start + 1):
            if first or not _is_comment(line, separator):
                first = first or number
                yield _prepared(line, separator) + "\n"
        if first:
            raise InputError(f'line {first} opens a quotation mark (") that is never closed')

    try:
        for cells in csv.reader(feed(), delimiter=separator, skipinitialspace=True):
            line, first = first, 0
            if any(map(str.strip, cells)):
                yield Row(line, cells)
    except csv.Error:
        raise InputError(f'line {first} has a huge cell; is a quotation mark (") open?') from None


def _is_comment(line: str, separator: str) -> bool:
    if not COMMENT.match(line):
        return False
    # "#a7,0.5,0.7" is a row with a label, but "#3,0.5,0.7" is a row that was commented out.
    label, *others = line.split(separator)
    labelled = separator != " " and re.fullmatch(r'#\S+|".*"', label) and not is_number(label[1:])
    return not (labelled and any(map(is_number, others)))


def _prepared(line: str, separator: str) -> str:
    if separator != " ":
        return line
    line = _SPACED_COMPLEX.sub(r"\1", line)
    return re.sub(r'(?<=\w) +#(?: [^"]*)?$', "", line.replace("\t", " ").strip(), count=1)


def cells_of(line: str, separator: str) -> list[str]:
    """The cells of one line, even if it is a comment."""
    line = _prepared(line, separator)[:100_000]
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
