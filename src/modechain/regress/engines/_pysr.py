"""The PySR engine. PySR is never imported here, because importing it starts Julia."""

import contextlib
import importlib.util
import json
import math
import subprocess
import sys
import tempfile
from collections.abc import Collection
from pathlib import Path

from modechain import formula
from modechain.regress.trees import (
    BINARY,
    UNARY,
    Sample,
    Tree,
    from_sympy,
    magnitude,
    nodes,
    replace,
)

# Generous, because the first run installs and compiles PySR's Julia packages.
_TIMEOUT_SECONDS = 3600


class Unavailable(Exception):
    """PySR did not run. The message says why."""


def pysr_search(
    sample: Sample, functions: Collection[str], max_size: int, iterations: int, seed: int
) -> list[Tree]:
    """PySR's hall of fame, in the sample's own units."""
    if importlib.util.find_spec("pysr") is None:
        raise Unavailable("PySR is not installed")
    # PySR draws its constants near 1. Data of about that size stay as they are, since a + b
    # would need constants if each column had its own unit.
    units = {name: _unit(magnitude(column)) for name, column in sample.columns.items()}
    unit = _unit(magnitude(sample.y))
    job = {
        "columns": {name: (sample.columns[name] / units[name]).tolist() for name in units},
        "y": (sample.y / unit).tolist(),
        "weights": (unit / sample.scale).tolist(),
        "options": {
            "binary_operators": [name for name in BINARY if name in functions or len(name) == 1],
            "unary_operators": ["square", *(name for name in UNARY if name in functions)],
            # The weights make the error relative, and the logarithm mutes outliers.
            "elementwise_loss": "loss(prediction, target, weight) = "
            "log1p(10 * weight * abs(prediction - target))",
            "maxsize": max(7, 2 * max_size + 1),
            "niterations": iterations,
            "precision": 64,
            "random_state": seed,
            "deterministic": True,
            "parallelism": "serial",
            "output_directory": "output",
            "input_stream": "devnull",
            "progress": False,
            "verbosity": 0,
        },
    }
    trees = []
    for equation in _run(job):
        # An equation with a constant that is not a finite real number is of no use.
        with contextlib.suppress(ValueError):
            tree = from_sympy(formula.parse(equation, units))
            for path, node in list(nodes(tree)):
                if isinstance(node, str):
                    tree = replace(tree, path, ("/", node, units[node]))
            trees.append(("*", unit, tree))
    if not trees:
        raise Unavailable("PySR returned no formula that could be read")
    return trees


def _unit(typical: float) -> float:
    return 1000.0 ** math.trunc(math.log10(typical) / 3)


def _run(job: dict[str, object]) -> list[str]:
    worker = Path(__file__).with_name("_pysr_worker.py")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.json").write_text(json.dumps(job))
        try:
            run = subprocess.run(
                [sys.executable, "-P", str(worker)],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_TIMEOUT_SECONDS,
            )
        except subprocess.TimeoutExpired:
            raise Unavailable(f"PySR did not finish in {_TIMEOUT_SECONDS} s") from None
        if not Path(folder, "answer.json").exists():
            last = run.stderr.decode(errors="replace").strip().rpartition("\n")[2][:300]
            raise Unavailable(f"PySR stopped with status {run.returncode}: {last or 'no message'}")
        answer = json.loads(Path(folder, "answer.json").read_text())
    if "problem" in answer:
        raise Unavailable(answer["problem"])
    return answer["equations"]
