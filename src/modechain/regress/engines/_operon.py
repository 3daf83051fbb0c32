"""Genetic programming by Operon, which proposes the formulas too long to enumerate."""

import warnings
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from modechain.regress.trees import Sample, Tree, evaluate, magnitude

_OURS = {"fmax": "max", "fmin": "min"}


def operon_available() -> bool:
    """Whether Operon can be imported. It has no wheels for some platforms."""
    try:
        import pyoperon.sklearn  # noqa: F401
    except ImportError:
        return False
    return True


def operon_search(
    sample: Sample, functions: Collection[str], max_size: int, evaluations: int, seed: int
) -> Iterator[Tree]:
    """The front of one run, in the sample's own units."""
    from pyoperon import Node, NodeType
    from pyoperon.sklearn import SymbolicRegressor

    # pyoperon 0.6.2 swaps the node types of max and min, so go by the names of the nodes.
    extremes = {
        _OURS[Node(NodeType.Fmax).Name]: "fmax",
        _OURS[Node(NodeType.Fmin).Name]: "fmin",
    }
    symbols = {"add", "sub", "mul", "div", "square", "constant", "variable"}
    symbols |= {extremes.get(name, name) for name in functions}
    # Operon works in single precision and draws its constants near 1.
    units = {name: magnitude(column) for name, column in sample.columns.items()}
    unit = magnitude(sample.y)
    table = np.column_stack([sample.columns[name] / units[name] for name in units])
    table, y = np.clip(table, -1e9, 1e9), np.clip(sample.y / unit, -1e9, 1e9)
    model = SymbolicRegressor(
        allowed_symbols=",".join(sorted(symbols)),
        objectives=["mae", "length"],
        optimizer_iterations=4,
        population_size=500,
        max_evaluations=evaluations,
        max_length=max(5, max_size),
        model_selection_criterion="mean_squared_error",
        n_threads=1,  # with more, the result would depend on their timing
        random_state=seed,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            model.fit(table, y)
        except ValueError:  # its statistics refuse a front with a formula that overflows
            return
    leaves = {key: (name, units[name]) for key, name in zip(model.variables_, units, strict=True)}
    for solution in model.pareto_front_:
        tree = _tree(solution["tree"].Nodes, leaves)
        theirs = model.evaluate_model(solution["tree"], table)
        if np.median(np.abs(evaluate(tree, sample.columns) - theirs)) < 1e-2:
            yield ("*", unit, tree)


def _tree(postfix: list[Any], leaves: dict[int, tuple[str, float]]) -> Tree:
    """Operon's nodes as a tree. Its own text has too few digits."""
    stack: list[Tree] = []
    for node in postfix:
        operands = [stack.pop() for _ in range(node.Arity)]
        if node.IsVariable:
            name, unit = leaves[node.HashValue]
            stack.append(("*", node.Value / unit, name))
        elif node.IsConstant:
            stack.append(float(node.Value))
        elif node.Name == "square":
            stack.append(("pow", *operands, 2))
        else:
            stack.append((_OURS.get(node.Name, node.Name), *operands))
    return stack.pop()
