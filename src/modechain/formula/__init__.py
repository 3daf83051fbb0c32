"""Formulas in the columns of a table: read from text, evaluated, and printed."""

from modechain.formula._evaluate import evaluate, walk
from modechain.formula._parse import parse, parse_sides
from modechain.formula._print import latex, text
from modechain.formula._tidy import tidy
from modechain.formula._tokens import tokens
from modechain.formula._vocabulary import NUMERICAL, symbol

__all__ = ["evaluate", "latex", "parse", "symbol", "text"]
