"""Formulas in the columns of a table: read from text, evaluated, and printed."""

from modechain.formula._evaluate import evaluate
from modechain.formula._parse import parse
from modechain.formula._print import latex, text
from modechain.formula._vocabulary import symbol

__all__ = ["evaluate", "latex", "parse", "symbol", "text"]
