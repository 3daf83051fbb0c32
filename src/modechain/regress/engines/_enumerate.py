"""Every short formula, built size by size as arrays of values."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from modechain.regress.engines._archive import Archive
from modechain.regress.trees import (
    BINARY,
    UNARY,
    Sample,
    Tree,
    constants,
    evaluate,
    loss,
    magnitude,
)

_ROWS = 48
_CHUNK = 2048
_MAX_STORED = 200_000
_FINALISTS = 12
_FITTED_IN_FULL = 300

# Values of many formulas, shape (formulas, rows), and a function that builds the tree of one.
Chunk = tuple[np.ndarray, Callable[[int], Tree]]


@dataclass(frozen=True)
class _Level:
    """The distinct formulas of one size."""

    trees: list[Tree]
    values: np.ndarray


def enumerate_into(
    archive: Archive, functions: Collection[str], budget: int
) -> tuple[int, list[list[Tree]]]:
    """Offer the best of all formulas, for as many whole sizes as `budget` formulas allow.

    Returns the largest size covered, and the distinct trees of each size that was stored.
    """
    sample = archive.sample[:_ROWS]
    sample = sample[np.argsort(sample.y, kind="stable")]
    binary = [name for name in BINARY if name in functions or not name.isalpha()]
    unary = [name for name in UNARY if name in functions]
    # The second number is of the data's own size, and not round, so that it cancels nothing.
    typical = magnitude(np.array([0.0, *map(magnitude, sample.columns.values())])) * 0.937
    signed = any(column.min() < 0 < column.max() for column in sample.columns.values())
    leaves = [*sample.columns, 1.0, typical, *([0.0] if signed else [])]
    values = np.array([evaluate(leaf, sample.columns) + 0 * sample.y for leaf in leaves])
    chunks: Iterator[Chunk] = iter([(values, leaves.__getitem__)])
    levels: list[_Level] = []
    seen: set[bytes] = set()
    while True:
        count = len(levels)
        # The last size holds nearly all the formulas, so it is scored without being stored.
        storable = min(budget // (3 * len(leaves)), _MAX_STORED)
        last = count > 1 and _count(levels, binary, unary) > storable
        if not last:
            levels.append(_distinct(chunks, seen))
            chunks = _slices(levels[-1])
            if len(levels[-1].trees) <= _FITTED_IN_FULL:
                archive.offer(levels[-1].trees)
        archive.offer(_finalists(chunks, sample, functions, transformed=not last))
        done = count >= min(archive.max_size, archive.exact_size - 1)
        if last or done or not levels[-1].trees or _count(levels, binary, unary) > budget:
            return count, [level.trees for level in levels]
        chunks = _next_size(tuple(levels), binary, unary)


def _count(levels: list[_Level], binary: list[str], unary: list[str]) -> int:
    """About how many formulas the next size has."""
    sizes = [len(level.trees) for level in levels]
    return (len(unary) + 1) * sizes[-1] + int(np.dot(sizes, sizes[::-1])) * (len(binary) + 2) // 2


def _slices(level: _Level) -> Iterator[Chunk]:
    for start in range(0, len(level.trees), _CHUNK):
        part = slice(start, start + _CHUNK)
        yield level.values[part], level.trees[part].__getitem__


def _next_size(levels: tuple[_Level, ...], binary: list[str], unary: list[str]) -> Iterator[Chunk]:
    def square(build: Callable[[int], Tree], index: int) -> Tree:
        return ("pow", build(index), 2)

    def call(name: str, build: Callable[[int], Tree], index: int) -> Tree:
        return (name, build(index))

    def join(name: str, left: _Level, right: _Level, pairs: np.ndarray, index: int) -> Tree:
        return (name, left.trees[pairs[index, 0]], right.trees[pairs[index, 1]])

    for values, build in _slices(levels[-1]):
        yield values**2, partial(square, build)
    for place, (left, right) in enumerate(zip(levels, levels[::-1], strict=True)):
        every = np.argwhere(np.ones((len(left.trees), len(right.trees)), dtype=bool))
        for name in binary:
            chosen = every
            if name not in ("-", "/"):
                if 2 * place > len(levels) - 1:
                    continue
                chosen = every[every[:, 0] <= every[:, 1]] if left is right else every
            for start in range(0, len(chosen), _CHUNK):
                pairs = chosen[start : start + _CHUNK]
                values = BINARY[name](left.values[pairs[:, 0]], right.values[pairs[:, 1]])
                yield values, partial(join, name, left, right, pairs)
    for name in unary:
        for values, build in _slices(levels[-1]):
            yield UNARY[name](values), partial(call, name, build)


def _distinct(chunks: Iterator[Chunk], seen: set[bytes]) -> _Level:
    """The formulas that are defined in every row, and whose values no earlier one had."""
    trees, rows = [], []
    for values, build in chunks:
        # Without their last 12 bits, values that differ by rounding alone are nearly always equal.
        keys = ((values + 0.0).view(np.int64) + 2**11) >> 12
        varies = np.ptp(values, axis=1) > 1e-14 * np.abs(values[:, 0])
        for index in np.flatnonzero(np.isfinite(values).all(axis=1)).tolist():
            key, tree = keys[index].tobytes(), build(index)
            if key not in seen and (varies[index] or not isinstance(tree, tuple)):
                seen.add(key)
                trees.append(tree)
                rows.append(values[index])
    return _Level(trees, np.array(rows))


def _middle(values: np.ndarray) -> np.ndarray:
    return np.sort(values)[:, values.shape[1] // 2, None]


def _line(values: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Slope and offset of y against each formula, from medians. The rows are in order of y."""
    half = len(y) // 2
    slope = _middle((y[-half:] - y[:half]) / (values[:, -half:] - values[:, :half]))
    return slope, _middle(y - slope * values)


def _finalists(
    chunks: Iterator[Chunk], sample: Sample, functions: Collection[str], transformed: bool
) -> Iterator[Tree]:
    """The best formulas f in each of the forms f, a f, f + b and a f + b.

    With `transformed`, also the reciprocal, the root and the exponential of a f + b.
    """
    y = sample.y
    outers = {"/": (1 / y, np.reciprocal), "sqrt": (y**2, np.sqrt), "exp": (np.log(y), np.exp)}
    outers = {name: outers[name] for name in outers if transformed and name in (*functions, "/")}
    found: dict[str, dict[float, Tree]] = {}
    for values, build in chunks:
        one, zero = np.ones((len(values), 1)), np.zeros((len(values), 1))
        forms = {
            "plain": (one, zero),
            "factor": (_middle(y / values), zero),
            "offset": (one, _middle(y - values)),
            "line": _line(values, y),
        } | {name: _line(values, inner) for name, (inner, _) in outers.items()}
        for form, (slope, offset) in forms.items():
            guess = slope * values + offset
            losses = loss(
                ((outers[form][1](guess) if form in outers else guess) - y) / sample.scale
            )
            best = found.setdefault(form, {})
            bar = max(best) if len(best) == _FINALISTS else np.inf
            for index in np.argsort(losses, kind="stable")[: 4 * _FINALISTS]:
                if losses[index] >= bar:
                    break
                tree: Tree = ("*", float(slope[index, 0]), build(index))
                if offset[index, 0]:
                    tree = ("+", tree, float(offset[index, 0]))
                if form in outers:
                    tree = ("/", 1.0, tree) if form == "/" else (form, tree)
                key = float(f"{losses[index]:.8g}")
                if key not in best or len(constants(tree)) < len(constants(best[key])):
                    best[key] = tree
            found[form] = {key: best[key] for key in sorted(best)[:_FINALISTS]}
    for best in found.values():
        yield from best.values()
