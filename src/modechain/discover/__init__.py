"""Finding the simplest stable lattices that meet a target."""

from modechain.discover._design import Design
from modechain.discover._folder import load
from modechain.discover._refine import Tradeoff, refine, tradeoff
from modechain.discover._result import Result, Verdict
from modechain.discover._search import search, solve

__all__ = [
    "Design",
    "Result",
    "Tradeoff",
    "Verdict",
    "load",
    "refine",
    "search",
    "solve",
    "tradeoff",
]
