"""The equations of motion, written once. Everything numerical is generated from them."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from modechain.lattice import LOSSES, Component, Lattice, Name, all_names


def mu_matrices(
    values: Mapping[Name, sp.Expr], components: Sequence[Component]
) -> tuple[sp.Matrix, sp.Matrix, sp.Matrix]:
    """mu_-1, mu_0 and mu_1 in da_j/dt = mu_-1 a_(j-1) + mu_0 a_j + mu_1 a_(j+1) - inputs.

    `components` lists the entries of a_j. Parameters missing from `values` are zero.
    """

    def coupling(kind: str, k: int, l: int, reach: int) -> sp.Expr:
        if reach < 0 or (reach == 0 and k > l):
            mirrored = coupling(kind, l, k, -reach)
            return sp.conjugate(mirrored) if kind == "g" else mirrored
        if (kind, k, reach) == ("g", l, 0):
            kind = "delta"
        return values.get(Name(kind, k, l, reach), sp.S.Zero)

    def entry(reach: int, row: int, column: int) -> sp.Expr:
        (k, sign), (l, other) = components[row], components[column]
        h = coupling("g" if sign == other else "nu", k, l, reach)
        coherent = -sp.I * h if sign > 0 else sp.I * sp.conjugate(h)
        if reach or row != column:
            return coherent
        return coherent - sum(values.get(Name(kind, k, k), sp.S.Zero) for kind in LOSSES) / 2

    size = len(components)
    back, centre, ahead = (sp.Matrix(size, size, functools.partial(entry, r)) for r in (-1, 0, 1))
    return back, centre, ahead


def parameters_of(components: Sequence[Component]) -> list[Name]:
    """The parameters that can act among these components."""
    kinds = {
        ("g" if sign == other else "nu", k, l) for k, sign in components for l, other in components
    }
    return [
        name
        for name in all_names(max(mode for mode, _ in components))
        if (name.kind if name.is_coupling else "g", name.k, name.l) in kinds
    ]


@functools.lru_cache(maxsize=256)
def mu_function(components: tuple[Component, ...]) -> tuple[list[Name], Callable[..., Any]]:
    """The names of its arguments, and the lambdified function of them that gives the matrices.

    The function returns nested lists, indexed [reach + 1][row][column]. It uses arithmetic and
    ``.conjugate()`` alone, so it takes Python numbers, NumPy arrays and JAX arrays alike.
    """
    names = parameters_of(components)
    symbols = {name: sp.Symbol(str(name), real=not name.is_coupling or None) for name in names}
    matrices = [matrix.tolist() for matrix in mu_matrices(symbols, components)]
    conjugate = {"conjugate": lambda value: value.conjugate()}
    return names, sp.lambdify(list(symbols.values()), matrices, [conjugate], docstring_limit=0)


class Blocks(NamedTuple):
    """The numerical mu matrices of a lattice, with the rates and meaning of each row."""

    back: np.ndarray
    centre: np.ndarray
    ahead: np.ndarray
    kappa: np.ndarray
    gamma: np.ndarray
    components: tuple[Component, ...]


@functools.lru_cache(maxsize=64)
def blocks(lattice: Lattice, port: int = 1) -> Blocks:
    """The read-only matrices for the modes that are connected to mode `port`."""
    components = lattice.layout.components(port)
    names, function = mu_function(components)
    mu = np.array(function(*(lattice[str(name)] for name in names)), dtype=complex)
    rates = np.array([[lattice[f"{kind}{m}"] for m, _ in components] for kind in LOSSES], float)
    mu.flags.writeable = rates.flags.writeable = False
    return Blocks(mu[0], mu[1], mu[2], rates[0], rates[1], components)
