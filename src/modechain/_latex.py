"""LaTeX that pdflatex compiles, whatever text the user brings."""

import unicodedata

_SPECIAL = {
    **{char: "\\" + char for char in "#$%&_{}"},
    **{char: "{" + char + "}" for char in "[]*"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\ensuremath{<}",
    ">": r"\ensuremath{>}",
    "|": r"\ensuremath{|}",
    '"': "''",
    "°": r"\ensuremath{^\circ}",
    "±": r"\ensuremath{\pm}",
    "×": r"\ensuremath{\times}",
    "≤": r"\ensuremath{\le}",
    "≥": r"\ensuremath{\ge}",
    "−": r"\ensuremath{-}",
    "–": "--",
    "—": "---",
    "ß": r"\ss{}",
    "ø": r"\o{}",
}
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
_ACCENTS = {"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0308": '"'}


def greek(char: str) -> str | None:
    """The command for a Greek letter, such as `\\nu`; None for any other character."""
    if len(char) != 1 or char not in _GREEK:
        return None
    name = unicodedata.name(char).split()[-1].lower().replace("lamda", "lambda")
    return "\\" + (name.capitalize() if char.isupper() else name)


def escape(text: str) -> str:
    """`text` for LaTeX's text mode. Characters without a glyph show as their code point."""
    return "".join(map(_character, unicodedata.normalize("NFKC", text)))


def _character(char: str) -> str:
    if char in _SPECIAL:
        return _SPECIAL[char]
    if char.isspace():
        return " "
    if char.isascii() and char.isprintable():
        return char
    if command := greek(char):
        return rf"\ensuremath{{{command}}}"
    base, *marks = list(unicodedata.normalize("NFD", char))
    if base.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"(U+{ord(char):04X})"


def document(body: str, landscape: bool = False) -> str:
    """A whole document around a fragment, with the packages that the fragments use."""
    paper = "a4paper,margin=18mm" + (",landscape" if landscape else "")
    return (
        "\\documentclass{article}\n"
        f"\\usepackage[{paper}]{{geometry}}\n"
        "\\usepackage{amsmath,amssymb,booktabs,longtable}\n"
        "\\allowdisplaybreaks\n"
        "\\setlength{\\parindent}{0pt}\n"
        f"\\begin{{document}}\n{body.rstrip()}\n\\end{{document}}\n"
    )
