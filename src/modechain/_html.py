"""Tables for a notebook, in which users' text stays text."""

import html
from collections.abc import Iterable


def row(*cells: str, tag: str = "td", style: str = "") -> str:
    """One row of a table. A single cell spans it."""
    start = f'<{tag} style="text-align:left"' + ' colspan="9"' * (len(cells) == 1)
    inner = "".join(f"{start}>{html.escape(cell)}</{tag}>" for cell in cells)
    return f'<tr style="{style}">{inner}</tr>' if style else f"<tr>{inner}</tr>"


def sections(parts: Iterable[tuple[str, Iterable[Iterable[str]]]]) -> str:
    """A table of headings, each with its rows."""
    body = (row(title, tag="th") + "".join(row(*x) for x in rows) for title, rows in parts)
    return f"<table>{''.join(body)}</table>"
