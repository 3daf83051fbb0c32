import cmath
import itertools
import math

import numpy as np
import pytest
import sympy as sp
from sympy.matrices.normalforms import invariant_factors

from modechain import InputError, Lattice, Layout, symbolic
from modechain.lattice._names import all_names, parse_name


def random_layouts(count, modes, seed=0):
    rng = np.random.default_rng(seed)
    names = [str(name) for name in all_names(modes) if name.is_coupling]
    return [Layout(rng.choice(names, rng.integers(1, 8), replace=False)) for _ in range(count)]


def closed_walks(layout, cells=7):
    """The phase sums of a full set of cycles in a finite piece of the graph of a and a-dagger."""
    names = list(layout.couplings)
    neighbours = {}
    for (index, name), cell, sign in itertools.product(enumerate(names), range(cells), (1, -1)):
        start = (cell, name.k, sign)
        end = (cell + name.reach, name.l, -sign if name.kind == "nu" else sign)
        step = sign * np.eye(len(names), dtype=int)[index]
        neighbours.setdefault(start, []).append((end, step))
        neighbours.setdefault(end, []).append((start, -step))
    potential, cycles = {}, set()
    for root in neighbours:
        queue = [] if root in potential else [root]
        potential.setdefault(root, np.zeros(len(names), dtype=int))
        for node in queue:
            for other, step in neighbours[node]:
                if other not in potential:
                    potential[other] = potential[node] + step
                    queue.append(other)
                cycles.add(tuple(potential[node] + step - potential[other]))
    return [list(cycle) for cycle in cycles]


def index_and_rank(rows):
    factors = [f for f in invariant_factors(sp.Matrix(rows), domain=sp.ZZ) if f]
    return abs(math.prod(factors)), len(factors)


@pytest.mark.parametrize("layout", random_layouts(40, 2) + random_layouts(30, 3), ids=str)
def test_loops_are_a_basis_of_the_cycles_of_the_chain(layout):
    basis = [[loop.get(str(n), 0) for n in layout.couplings] for loop in symbolic.loops(layout)]
    cycles = closed_walks(layout)
    assert index_and_rank(cycles)[1] == len(basis)
    if basis:
        assert index_and_rank(basis) == index_and_rank(cycles) == index_and_rank(basis + cycles)


def test_the_papers_triangles_hold_a_quarter_turn(samples):
    amplifier = Lattice.load(samples / "amplifier.toml")
    isolator = Lattice({"g12_0": 1, "g21_1": 1, "g22_1": 2j, "kappa2": 0})
    assert [len(loop) for loop in symbolic.loops(amplifier)] == [3, 3]
    assert symbolic.fluxes(amplifier) == pytest.approx([math.pi / 2] * 2)
    assert symbolic.fluxes(isolator) == pytest.approx([math.pi / 2])
    assert tuple(symbolic.derive(amplifier).fluxes) == (sp.pi / 2, sp.pi / 2)


def test_fluxes_survive_a_change_of_gauge():
    lattice = Lattice({"g11_1": 0.3 + 1j, "g22_1": -0.2j, "nu12_0": 1 - 2j, "nu21_1": -1 + 0.5j})
    phase, step = {1: 0.7, 2: -1.9}, {1: 0.4, 2: -0.4}
    turned = {}
    for text, value in lattice.parameters.items():
        name = parse_name(text)
        far = phase[name.l] + name.reach * step[name.l]
        turned[text] = value * cmath.exp(1j * ((far if name.kind == "g" else -far) - phase[name.k]))
    assert symbolic.fluxes(Lattice(turned)) == pytest.approx(symbolic.fluxes(lattice))


def test_a_wider_layout_and_bad_input():
    assert symbolic.fluxes(Lattice({"g11_1": -1, "g12_0": 1}), "g11_1 g22_1 g12_0") == [math.pi]
    with pytest.raises(InputError, match="need a Lattice"):
        symbolic.fluxes(Layout("g11_1"))
    with pytest.raises(InputError, match="expected a Layout"):
        symbolic.loops(3)
