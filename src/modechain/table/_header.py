"""Telling the names of the columns from a title, comments, units and damaged rows."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from modechain.table._cells import is_missing, is_number
from modechain.table._rows import COMMENT, SAMPLE_ROWS, Row, cells_of
from modechain.table._units import are_units


class Header(NamedTuple):
    """`names` is empty if there are none. `end` is the header's last line."""

    names: list[str]
    end: int
    fits: bool
    units: Sequence[str] = ()


class _Option(NamedTuple):
    names: list[str]
    end: int
    uncommented: bool


def header(
    lines: list[str],
    above: list[Row],
    first: Row,
    separator: str,
    used: list[int],
    numeric: list[int],
) -> Header:
    """The header among the rows and comments `above` the `first` row of numbers.

    `used` are the columns that hold anything, and `numeric` those that hold numbers.
    """
    top = lines[: first.line - 1]
    # A record ends the header, though the names must come before it.
    records = (at for at, row in enumerate(above) if at and _is_record(row, numeric))
    options = _options(top, above, first, separator, used)
    for at in records:
        if any(option.end == above[at].line - 1 for option in options):
            options = [option for option in options if option.end < above[at].line]
            break
    for option in sorted(options, key=lambda option: option.end):
        below = [row for row in above if row.line > option.end]
        units = _units(option, options, below, top, separator)
        if units and any(units[at].strip() for at in numeric if at < len(units)):
            end = option.end
            for row in below:  # Origin's row of comments comes after that of the units.
                damaged = _is_record(row, numeric) or any(map(is_number, row.cells))
                if damaged and row.cells != units:
                    break
                end = row.end
            return Header(option.names, end, True, units)
    if options:
        best = max(options, key=_likeness)
        return Header(best.names, best.end, True)
    if above and len(above[-1].cells) > 1 and separator != " ":
        return Header(above[-1].cells, above[-1].end, False)  # the rows will be refused
    return Header([], first.line - 1, False)


def _is_record(row: Row, numeric: list[int]) -> bool:
    """Whether this is a row of the table whose numbers are missing, errors, or marked as text."""
    cells = [row.cells[at].strip() for at in numeric if at < len(row.cells)]
    return all(map(is_missing, cells)) or any(cell.startswith(("'", "#")) for cell in cells)


def _units(
    option: _Option, options: list[_Option], below: list[Row], top: list[str], separator: str
) -> list[str] | None:
    """The units that follow these names, if any do."""
    if any(is_number(name) or re.search("[:=]", name) for name in option.names):
        return None
    # Units may stand behind a comment sign, as the names may; and that sign may be the unit %.
    line = top[option.end] if option.end < len(top) else ""
    following = [other.names for other in options if other.end == option.end + 1]
    following += [row.cells for row in below[:1] if row.line <= option.end + 2]
    following.append(cells_of(line, separator))
    # Below a comment, a plain row such as "s, T" is more likely the header itself.
    doubt = not (option.uncommented or COMMENT.match(line))
    return next((cells for cells in following if are_units(cells, doubt)), None)


def _options(
    top: list[str], above: list[Row], first: Row, separator: str, used: list[int]
) -> list[_Option]:
    """The rows and comments that have a name for each column."""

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
            yield cells_of(line, separator)
        for other in ("\t", ";", ","):
            if other in line:
                yield cells_of(line.strip(), other)
        yield cells_of(line, " ")
        yield re.split(r"\s{2,}", line.strip())
        yield re.split(r"\s+(?![\s(\[])", line.strip())

    options = []
    for row in above:
        choices = spellings(top[row.line - 1]) if separator == " " else [row.cells]
        if names := next(filter(fits, choices), None):
            options.append(_Option(names, row.end, True))
    starts = {row.line for row in above}
    for number, line in enumerate(top, 1):
        mark = COMMENT.match(line)
        if mark and number not in starts and number > first.line - SAMPLE_ROWS:
            whole = cells_of(line, separator)
            labelled = separator != " " and whole[0].strip() == "#"
            bare = '"' * ('"' in mark[0]) + line[mark.end() :]
            names = whole if labelled and fits(whole) else next(filter(fits, spellings(bare)), None)
            if names and not all(map(is_number, names)):
                options.append(_Option(names, number, False))
    return options


def _likeness(option: _Option) -> tuple[float, ...]:
    """Ranks a header above a title, a row of units and a damaged row with as many cells."""
    names, line, uncommented = option
    filled = [name.strip() for name in names if name.strip()]
    words = sum(not is_number(name) and name[0] not in "([" for name in filled) / len(filled)
    terse = sum(not re.search(r"\w\s+\w|[:=]", name) for name in filled) / len(filled)
    return words, uncommented, terse, -line if uncommented else line
