"""The cells of an Excel workbook, as lines of text for the common reader."""

import io
import itertools
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from modechain._errors import InputError
from modechain.table._shape import MAX_COLUMNS

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MAX_UNPACKED_BYTES = 500_000_000
_LAST_ROW = 1_048_576  # in Excel


def workbook_lines(data: bytes) -> list[str]:
    """A line for each row of the only visible sheet that holds numbers, with tabs between cells."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
                raise InputError("the workbook unpacks to more than 500 MB; take a sample")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and extensions.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            rows = list(map(_cells, _rows(_chosen(book))))
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its parsers raise.
        raise InputError(
            "this is no .xlsx workbook, or it is damaged or has a password; save the sheet as "
            ".xlsx or CSV"
        ) from None
    width = max(map(len, rows), default=0)
    return ["\t".join(row + [""] * (width - len(row))) if row else "" for row in rows]


def _chosen(book: Any) -> Any:
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    filled = [sheet for sheet in visible if any(map(any, _rows(sheet)))]
    numeric = [
        sheet
        for sheet in filled
        if any(isinstance(cell, int | float) for row in _rows(sheet) for cell in row)
    ]
    if len(candidates := numeric or filled) > 1:
        titles = ", ".join(repr(sheet.title) for sheet in candidates[:10])
        raise InputError(
            f"several sheets hold data ({titles}); hide the others, or save the one that you mean "
            "as CSV"
        )
    return (candidates or visible)[0]


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # Some programs state a wrong size.
    return itertools.islice(sheet.iter_rows(values_only=True), _LAST_ROW)


def _cells(row: tuple[Any, ...]) -> list[str]:
    width = max((at for at, cell in enumerate(row, 1) if cell is not None), default=0)
    if width > MAX_COLUMNS:
        raise InputError(f"there are more columns than the limit of {MAX_COLUMNS:,}")
    return list(map(_text, row[:width]))


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        # 1.234 could be taken for thousands, if a text elsewhere has a decimal comma.
        return repr(cell) + "0" * (repr(cell)[-4:-3] == ".")
    text = "" if cell is None else " ".join(str(cell).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
