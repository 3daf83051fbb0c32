"""Speed and memory, as Markdown tables: `python benchmarks/run.py [PART ...]`.

Run it alone on the machine, on Linux or macOS. Without parts it runs all but `three-modes`.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "PJRT_NPROC"):
    os.environ[variable] = "1"

import numpy as np
import psutil

from modechain import Lattice, Layout, Target, transport
from modechain.optimizer._problem import Problem
from modechain.optimizer.kernel._step import PARTICLES
from modechain.symbolic.model._blocks import blocks

PAPER = "g11_1 g22_1 nu12_0 nu21_1"
PAPER_STEPS = 215 * 20 * 5000  # failing layouts, restarts, steps
DATA = Path(__file__).parents[1] / "data"

Rows = Iterator[tuple[object, ...]]


class Cost(NamedTuple):
    wall: float
    cores: float
    megabytes: float
    output: dict


def command(cache: Path, *words: object) -> Cost:
    """Run modechain on two workers. Memory is the peak of the sum over all its processes."""
    arguments = [sys.executable, "-m", "modechain", *map(str, words), "--workers", "2", "--json"]
    environment = {**os.environ, "MODECHAIN_CACHE": str(cache)}
    before, start, peak = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter(), 0
    with tempfile.TemporaryFile() as output:
        run = psutil.Popen(arguments, env=environment, stdout=output, stderr=subprocess.DEVNULL)
        while run.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(p.memory_info().rss for p in [run, *run.children(True)]))
            time.sleep(0.1)
        wall, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
        if run.returncode:
            sys.exit(f"{' '.join(arguments)} ended with status {run.returncode}")
        output.seek(0)
        return Cost(wall, sum(after[:2]) - sum(before[:2]), peak / 1e6, json.load(output))


def seconds(function: Callable[[], object], repeat: int = 5) -> float:
    return min(timeit.repeat(function, number=1, repeat=repeat))


def stand_in() -> float:
    """Core-seconds of the paper's amplifier search, from the eigenvalues that one step takes."""
    random = np.random.default_rng(0)
    stacks = [random.normal(size=(n, m, m, 2)) @ [1, 1j] for n, m in ((7500, 4), (50, 20))]
    return PAPER_STEPS * seconds(lambda: [np.linalg.eigvals(stack) for stack in stacks], 9)


def presets(scratch: Path) -> Rows:
    yield "target", "run", "seconds", "core-seconds", "MB", "valid layouts", "irreducible"
    for name in ("amplifier", "squeezed-isolator", "demultiplexer", "isolator"):
        runs = {"cold": ("normal", 1), "warm": ("normal", 1), "quick, cold": ("quick", 2)}
        for label, (effort, cache) in runs.items():
            options = "--effort", effort, "--out", scratch / f"{name} {label}"
            cost = command(scratch / f"{name} {cache}", "discover", name, *options)
            irreducible = sum(len(design["lattices"]) for design in cost.output["designs"])
            figures = f"{cost.wall:.1f}", f"{cost.cores:.0f}", f"{cost.megabytes:.0f}"
            yield name, label, *figures, cost.output["counts"]["valid"], irreducible
            if (name, label) == ("amplifier", "cold"):
                ours = cost.cores
    theirs = stand_in()
    ratio = f"{theirs / ours:,.0f} times the cold run"
    yield "amplifier", "the paper's method, by stand-in", "", f"{theirs:,.0f}", "", "", ratio


def steps(scratch: Path) -> Rows:
    yield "modes", "variables", "seconds to compile", "µs a particle step", "with the band scanned"
    os.environ["MODECHAIN_CACHE"] = str(scratch / "steps")
    for modes, more in (("+-", ""), ("+-+", " g13_0"), ("+-+-", " g13_0 nu34_1")):
        start = time.perf_counter()
        problem = Problem(Target.preset("amplifier").replace(modes=modes), Layout(PAPER + more))
        compiling = time.perf_counter() - start
        swarm = problem.at(problem.draw(np.random.default_rng(0), PARTICLES))
        costs = []
        for scan in (False, True):
            arguments = problem.task(swarm, scan), problem.start(swarm), 24
            costs.append(seconds(lambda a=arguments, p=problem: p.advance(*a)) / 24 / PARTICLES)
        yield len(modes), problem.free, f"{compiling:.1f}", *(f"{1e6 * x:.1f}" for x in costs)


def dataset(scratch: Path) -> Rows:
    yield "rows of the paper's amplifier", "seconds, cold", "rows a second", "MB"
    options = "--vary", "gain_rate=1:3", "--fix", "kappa2=1", "--rows", 2000
    words = "dataset", "amplifier", "--layout", PAPER, *options, "--out", scratch / "rows.csv"
    cost = command(scratch / "dataset", *words)
    rows = cost.output["rows"]
    yield rows, f"{cost.wall:.1f}", f"{rows / cost.wall:.0f}", f"{cost.megabytes:.0f}"


def chains(scratch: Path) -> Rows:
    yield "cells", "recursion, ms", "dense solve, ms", "difference, dB"
    lattice = Lattice({"g11_1": 0.6, "g22_1": -0.5, "nu12_0": 0.4, "nu21_1": -0.2j})
    mu = blocks(lattice)

    def dense(cells: int) -> float:
        matrix = np.zeros((cells, 2, cells, 2), complex)
        for reach, block in zip((-1, 0, 1), mu[:3], strict=True):
            rows = np.arange(max(0, -reach), cells - max(0, reach))
            matrix[rows, :, rows + reach, :] = block
        drive = np.eye(1, 2 * cells)[0]
        return 20 * np.log10(abs(np.linalg.solve(matrix.reshape(2 * cells, -1), drive)[-2]))

    for cells in (100, 1000, 10_000):
        ours = 1e3 * seconds(lambda n=cells: transport.gain_db(lattice, n))
        if cells <= 1000:
            theirs = 1e3 * seconds(lambda n=cells: dense(n), 3)
            difference = abs(dense(cells) - transport.gain_db(lattice, cells))
            yield cells, f"{ours:.1f}", f"{theirs:,.1f}", f"{difference:.0e}"
        else:  # The matrix alone would take 6.4 GB.
            yield cells, f"{ours:.1f}", f"{1000 * theirs:,.0f} (scaled by N³, not run)", ""


def three_modes(scratch: Path) -> Rows:
    yield "layouts", "minutes, cold", "MB", "valid", "designs", "with all three modes"
    out = os.environ.get("MODECHAIN_BENCHMARK_OUT", scratch / "three")
    cost = command(scratch / "three cache", "discover", DATA / "three-modes.toml", "--out", out)
    counts, designs = cost.output["counts"], cost.output["designs"]
    full = sum(design["modes"] == 3 for design in designs)
    figures = f"{cost.wall / 60:.1f}", f"{cost.megabytes:.0f}"
    yield sum(counts.values()), *figures, counts["valid"], len(designs), full


PARTS = {
    "presets": presets,
    "steps": steps,
    "dataset": dataset,
    "chains": chains,
    "three-modes": three_modes,
}


def main() -> None:
    names = sys.argv[1:] or list(PARTS)[:-1]
    if not set(names) <= set(PARTS):
        sys.exit(f"the parts are: {', '.join(PARTS)}")
    with tempfile.TemporaryDirectory() as scratch:
        for name in names:
            for number, row in enumerate(PARTS[name](Path(scratch))):
                print("|", " | ".join(map(str, row)), "|", flush=True)
                if not number:
                    print("| --- " * len(row) + "|")
            print()


if __name__ == "__main__":
    main()
