"""Finding the separator, the header and the rows in a file's text."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from modechain._errors import InputError
from modechain.table._cells import is_missing, is_number

MAX_COLUMNS = 1000

_SEPARATORS = ("\t", ";", ",", "|", " ")
_SAMPLE_ROWS = 200
_COMMENT = re.compile(r'\s*"?(?:#(?![A-Z/0]+[!?]|N/A)|%|//|```)[#%\s]*')


class Row(NamedTuple):
    """The cells that start on a line, counted from 1."""

    line: int
    cells: list[str]


class Shape(NamedTuple):
    """How a file is laid out. The rows start at the index `start` of its lines."""

    separator: str
    names: list[str] | None
    start: int
    width: int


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
    if not _COMMENT.match(line):
        return False
    # "#a7,0.5,0.7" is a row with a label, but "#3,0.5,0.7" is a row that was commented out.
    label, *others = line.split(separator)
    labelled = separator != " " and re.fullmatch(r'#\S+|".*"', label) and not is_number(label[1:])
    return not (labelled and any(map(is_number, others)))


def _prepared(line: str, separator: str) -> str:
    if separator != " ":
        return line
    return re.sub(r'(?<=\w) +#(?: [^"]*)?$', "", line.replace("\t", " ").strip(), count=1)


def _split(line: str, separator: str) -> list[str]:
    line = _prepared(line, separator)[:100_000]
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def detect(lines: list[str]) -> Shape:
    """The reading of the first rows that makes the most regular table of numbers."""
    declared = re.fullmatch(r'"?sep=([^"])"?[,;\s]*', lines[0], re.IGNORECASE)
    separators = [declared[1]] if declared else _SEPARATORS
    if declared:
        lines = ["", *lines[1:]]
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
    sample = list(itertools.islice(rows(lines, separator), _SAMPLE_ROWS))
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
        names, start = sample[0].cells, _end(lines, sample[0])
        headed: bool = len(names) == width
    else:
        found = _header(
            lines, [row for row in sample if row.line < first.line], first, separator, used
        )
        names, start, headed = found
    body = [row for row in sample if row.line > start]
    regular = sum(len(row.cells) == width for row in body) >= 0.8 * len(body)
    share = sum(counts) / max(1, sum(map(len, present)))
    plausible = (width > 1 and regular) or share > 0.5
    shape = Shape(separator, names or None, start, len(names) or width)
    return (plausible, headed + share + (width > 1) / 100), shape


def _end(lines: list[str], row: Row) -> int:
    return row.line + sum(cell.count("\n") for cell in row.cells)


def _header(
    lines: list[str], above: list[Row], first: Row, separator: str, used: list[int]
) -> tuple[list[str], int, bool]:
    """The names (none if there is no header), the line where they end, and whether they fit."""

    def fits(names: list[str]) -> bool:
        # The first column may go without a name, as the index that pandas and R write does.
        named = {at for at, name in enumerate(names) if name.strip()}
        enough = named.issuperset(used[1:] or used) or (
            len(names) == len(first.cells) and len(named) > max(1, len(used) / 2)
        )
        return enough and max(named) < max(len(first.cells), used[-1] + 1)

    def spellings(line: str) -> Iterator[list[str]]:
        # numpy.savetxt writes its header as it was given, whatever parts the numbers.
        if separator != " ":
            yield _split(line, separator)
        for other in ("\t", ";", ","):
            if other in line:
                yield _split(line.strip(), other)
        yield _split(line, " ")
        yield re.split(r"\s{2,}", line.strip())
        yield re.split(r"\s+(?![\s(\[])", line.strip())

    options = []
    for row in above:
        choices = spellings(lines[row.line - 1]) if separator == " " else [row.cells]
        if names := next(filter(fits, choices), None):
            options.append((names, _end(lines, row), 1))
    starts = {row.line for row in above}
    for number, line in enumerate(lines[: first.line - 1], 1):
        mark = _COMMENT.match(line)
        if mark and number not in starts and number > first.line - _SAMPLE_ROWS:
            whole = _split(line, separator)
            labelled = separator != " " and whole[0].strip() == "#"
            bare = '"' * ('"' in mark[0]) + line[mark.end() :]
            names = whole if labelled and fits(whole) else next(filter(fits, spellings(bare)), None)
            if names and not all(map(is_number, names)):
                options.append((names, number, 0))
    if options:
        names, end, _ = max(options, key=lambda option: _likeness(*option))
        return names, end, True
    if above and len(above[-1].cells) > 1 and separator != " ":
        return above[-1].cells, _end(lines, above[-1]), False  # the rows will be refused
    return [], first.line - 1, False


def _likeness(names: list[str], line: int, uncommented: int) -> tuple[float, ...]:
    """Ranks a header above a title, a row of units and a damaged row with as many cells."""
    filled = [name.strip() for name in names if name.strip()]
    words = sum(not is_number(name) and name[0] not in "([" for name in filled) / len(filled)
    terse = sum(not re.search(r"\w\s+\w|[:=]", name) for name in filled) / len(filled)
    return words, uncommented, terse, -line if uncommented else line
