"""Local search around the front: cut parts off its formulas, and graft short formulas on."""

from collections.abc import Iterator

import numpy as np

from modechain.regress.engines._archive import Archive
from modechain.regress.trees import (
    STEP,
    Sample,
    Tree,
    constants,
    evaluate,
    jacobian,
    magnitude,
    nodes,
    replace,
    shape,
    size,
    weights,
)

_MAX_GRAFTS = 6000
_TRIED = 3


def improve(archive: Archive, library: list[list[Tree]], fits: int) -> None:
    """Spend `fits` fits on the neighbours of the best formulas.

    `library` lists the formulas to graft, by size. Without any, formulas are only pruned.
    """
    sample = archive.sample
    grafts = []
    for trees in library[:3]:
        if 0 < len(trees) <= _MAX_GRAFTS:
            values = np.array([evaluate(tree, sample.columns) + 0 * sample.y for tree in trees])
            grafts.append((trees, np.nan_to_num(values, posinf=0, neginf=0)))
    visited: set[str] = set()
    end = archive.fits + fits
    while archive.fits < end:
        waiting = [entry for entry in archive.leaders(3.0) if shape(entry[2]) not in visited]
        if not waiting:
            return
        solved = archive.exact_size < np.inf
        if solved:
            end = min(end, archive.fits + fits // 8)
        # Turns alternate between the most promising formula and the shortest of the best.
        if solved or len(visited) % 2:
            *_, tree = min(waiting, key=lambda entry: entry[1] * 1.2 ** size(entry[2]))
        else:
            *_, tree = min(waiting, key=lambda entry: size(entry[2]) + 4 * entry[0])
        visited.add(shape(tree))
        archive.offer(_pruned(tree, sample))
        if grafts:
            archive.offer(_with_new_constant(tree, sample))
            archive.offer(_grafted(tree, sample, grafts))


def _pruned(tree: Tree, sample: Sample) -> Iterator[Tree]:
    """Each operation replaced by a part just below it, and each part by a constant."""
    for path, node in nodes(tree):
        if isinstance(node, tuple):
            for way, operand in nodes(node):
                if len(way) in (1, 2) and isinstance(operand, tuple | str):
                    yield replace(tree, path, operand)
            if node[0] == "-":  # turned round, it may cancel a sign further out
                yield replace(tree, path, ("*", -1.0, ("-", node[2], node[1])))
        if path and isinstance(node, tuple | str):
            yield replace(tree, path, float(np.median(evaluate(node, sample.columns))))


def _with_new_constant(tree: Tree, sample: Sample) -> Iterator[Tree]:
    """Each part with a factor, an offset or an exponent that starts by changing almost nothing."""
    for path, node in nodes(tree):
        if isinstance(node, tuple | str):
            values = np.atleast_1d(evaluate(node, sample.columns))
            yield replace(tree, path, ("*", 1.001, node))
            yield replace(tree, path, ("+", node, 1e-3 * magnitude(values)))
            if node[0] == "pow" and isinstance(node[2], float):
                yield replace(tree, path, ("pow", node[1], round(node[2])))
            elif values.min() > 0 and (not path or isinstance(node, str)):
                yield replace(tree, path, ("pow", node, 1.001))


def _grafted(
    tree: Tree, sample: Sample, grafts: list[tuple[list[Tree], np.ndarray]]
) -> Iterator[Tree]:
    """The best ways to turn a part v into v + c f, v (1 + c f), v / (1 - c f) or c f.

    To first order each is a linear fit, so one matrix product ranks all f for a part.
    """
    residuals, slopes = jacobian(tree, sample, np.array(constants(tree)))
    factors = weights(residuals)
    basis = _basis(slopes * factors)
    ranked: dict[tuple[str, int], list[tuple[float, list[Tree]]]] = {}
    squares = [values**2 for _, values in grafts]
    for path, node in nodes(tree):
        part = evaluate(node, sample.columns) + 0 * sample.y
        step = STEP * np.where(part == 0, magnitude(part), np.abs(part))
        hollow = replace(tree, path, "part")
        others = Sample(sample.columns | {"part": part}, sample.y, sample.scale)
        nudged = Sample(sample.columns | {"part": part + step}, sample.y, sample.scale)
        response = (nudged.residuals(hollow) - residuals) / step
        outside = _basis(jacobian(hollow, others, np.array(constants(hollow)))[1] * factors)
        moves = {
            "add": (response, -residuals, basis),
            "scale": (response * part, -residuals, basis),
            "swap": (response, response * part - residuals, outside),
        }
        for move, (direction, goal, free) in moves.items():
            direction, goal = direction * factors, goal * factors
            goal = goal - free @ (goal @ free)
            probes = direction[:, None] * np.column_stack([goal, free])
            for count, (trees, values) in enumerate(grafts):
                overlaps, norms = values @ probes, squares[count] @ direction**2
                new = norms - (overlaps[:, 1:] ** 2).sum(axis=1)
                gains = np.where(new > 1e-9 * norms, overlaps[:, 0] ** 2 / new, 0)
                best = np.nan_to_num(gains, posinf=0).argmax()
                c, left = float(overlaps[best, 0] / new[best]), goal @ goal - gains[best]
                if np.isfinite([c, left]).all():
                    options = _moved(move, node, c, trees[best])
                    entry = (left, [replace(tree, path, option) for option in options])
                    ranked.setdefault((move, count), []).append(entry)
    for entries in ranked.values():
        for _, options in sorted(entries, key=lambda entry: entry[0])[:_TRIED]:
            yield from options


def _moved(move: str, node: Tree, c: float, graft: Tree) -> list[Tree]:
    term = ("*", c, graft)
    if move == "scale":
        return [("*", node, ("+", 1.0, term)), ("/", node, ("-", 1.0, term))]
    return [("+", node, term) if move == "add" else term]


def _basis(slopes: np.ndarray) -> np.ndarray:
    """Orthonormal columns spanning the changes that refitting the constants can make."""
    norms = np.linalg.norm(slopes, axis=1)
    usable = np.isfinite(norms) & (norms > 0)
    axes, lengths, _ = np.linalg.svd((slopes[usable] / norms[usable, None]).T, full_matrices=False)
    return axes[:, lengths > 1e-5]
