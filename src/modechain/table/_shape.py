"""Finding the separator, the header and the width of the table in a file's text."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from modechain._errors import InputError
from modechain.table._cells import is_missing, is_number
from modechain.table._header import Header, header
from modechain.table._rows import SAMPLE_ROWS, Row, rows

MAX_COLUMNS = 1000

_SEPARATORS = ("\t", ";", ",", "|", " ")
# Several columns, with every other separator inside quotation marks, as `write` leaves them.
_CELL = r'(?:(?:"[^"]*+")++|[^\s,;|"]*+)'
_QUOTED_CSV = re.compile(rf'(?=[^"]*+"){_CELL}(?:,{_CELL})++(?:\n{_CELL}(?:,{_CELL})*+)*+')


class Shape(NamedTuple):
    """How a file is laid out. The rows start at the index `start` of its lines."""

    separator: str
    names: list[str] | None
    start: int
    width: int
    units: Sequence[str] = ()


def detect(lines: list[str], separators: Sequence[str] = _SEPARATORS) -> Shape:
    """The reading of the first rows that makes the most regular table of numbers."""
    declared = re.fullmatch(r'"?sep=([^"])"?[,;\s]*', lines[0], re.IGNORECASE)
    if declared:
        lines, separators = ["", *lines[1:]], [declared[1]]
    elif "," in separators and _QUOTED_CSV.fullmatch("\n".join(lines[:SAMPLE_ROWS])):
        separators = ","
    ranked, errors = [], []
    for separator in separators:
        try:
            ranked.append(_try(lines, separator))
        except InputError as error:
            errors.append(error)
    if not ranked or (errors and max(ranked, key=lambda pair: pair[0])[1].width == 1):
        raise errors[0]
    shape = max(ranked, key=lambda pair: pair[0])[1]
    if shape.width > MAX_COLUMNS:
        raise InputError(f"there are more columns than the limit of {MAX_COLUMNS:,}")
    return shape


def _try(lines: list[str], separator: str) -> tuple[tuple[float, ...], Shape]:
    sample = list(itertools.islice(rows(lines, separator), SAMPLE_ROWS))
    if not sample:
        raise InputError("there are no rows; a table is a line of names, then lines of numbers")
    lower = sample[len(sample) // 2 :]
    width = Counter(len(row.cells) for row in lower).most_common(1)[0][0]
    if width > MAX_COLUMNS:
        return (1.0, 1.0, 1.0), Shape(separator, None, 0, width)
    columns = list(itertools.zip_longest(*(row.cells[:width] for row in lower), fillvalue=""))
    present = [[cell for cell in column if not is_missing(cell)] for column in columns]
    counts = [sum(map(is_number, cells)) for cells in present]
    numeric = [at for at, count in enumerate(counts) if count and 2 * count >= len(present[at])]
    used = [at for at, cells in enumerate(present) if cells]

    def is_data(row: Row) -> bool:
        cells = [row.cells[at] for at in numeric if at < len(row.cells)]
        cells = [cell for cell in cells if not is_missing(cell)]
        return bool(cells) and all(map(is_number, cells)) and 2 * len(row.cells) > width

    first = next(filter(is_data, sample), None)
    if first is None:
        found = Header(sample[0].cells, sample[0].end, len(sample[0].cells) == width)
    else:
        above = [row for row in sample if row.line < first.line]
        found = header(lines, above, first, separator, used, numeric)
    body = [row for row in sample if row.line > found.end]
    regular = sum(len(row.cells) == width for row in body) >= 0.8 * len(body)
    cells = [cell for row in lower if row.line > found.end for cell in row.cells[:width]]
    share = sum(map(is_number, cells)) / max(1, sum(not is_missing(cell) for cell in cells))
    plausible = (width > 1 and regular) or share > 0.5
    shape = Shape(separator, found.names or None, found.end, len(found.names) or width, found.units)
    return (plausible, found.fits + share + (width > 1) / 100), shape
