"""Cutting text into numbers, names and signs."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from modechain._errors import InputError

MAX_LENGTH = 2000
COMPARISONS = ("=", "<", "<=", ">", ">=")

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_RAISED = str.maketrans(_SUPERSCRIPTS + "⁻", "0123456789-")
_LETTER = rf"[^\W{_SUPERSCRIPTS}]"
WORD = re.compile(rf"(?!\d){_LETTER}+")
_TOKEN = re.compile(
    r"`(?P<quoted>(?:[^`]|``)*)`"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    rf"|(?P<word>{WORD.pattern})"
    rf"|(?P<raised>⁻?[{_SUPERSCRIPTS}]+)"
    r"|(?P<sign>\*\*|[<>=]=|[-+*/^(),|<>=−–×·⋅÷≤≥≈])"
)
_SPELLINGS = {
    **dict(zip("−–×·⋅÷≈", "--***/=", strict=True)),
    **{"**": "^", "==": "=", "≤": "<=", "≥": ">="},
}


class Token(NamedTuple):
    """`kind` is number, word, quoted (certainly a name), sign or end."""

    kind: str
    text: str
    position: int


def tokens(text: str, phrases: Sequence[str] = ()) -> list[Token]:
    """The tokens of a formula. Each of `phrases` is one name, although it is not one word."""
    if not isinstance(text, str):
        raise InputError(f"a formula is text, such as 'a + 2*b', not {type(text).__name__}")
    if len(text) > MAX_LENGTH:
        raise InputError(f"the formula is longer than the limit of {MAX_LENGTH:,} characters")
    longest_first = sorted(phrases, key=len, reverse=True)
    known = re.compile("|".join(map(_pattern, longest_first)) or "(?!)", re.IGNORECASE)
    found, at = [], 0
    while at < len(text):
        if text[at].isspace():
            at += 1
            continue
        match = known.match(text, at) or _TOKEN.match(text, at)
        if not match:
            raise InputError(
                f"a formula cannot hold {text[at]!r} (character {at + 1}); use numbers, names, "
                "+ - * / ^, round brackets and functions, and put an unusual name in `backticks`"
            )
        if match.lastgroup == "raised":
            power = match[0].translate(_RAISED)
            found += [Token("sign", "^", at), Token("number", power, at)]
        elif match.lastgroup == "quoted":
            found.append(Token("quoted", match["quoted"].replace("``", "`"), at))
        else:
            found.append(Token(match.lastgroup or "quoted", _SPELLINGS.get(match[0], match[0]), at))
        at = match.end()
    return [*found, Token("end", "", at)]


def _pattern(phrase: str) -> str:
    boundary = f"(?!{_LETTER})" if re.match(_LETTER, phrase.strip()[-1]) else ""
    return r"\s*".join(map(re.escape, phrase.split())) + boundary
