"""Promises that hold for the package as a whole."""

import inspect
import subprocess
import sys
from pathlib import Path

import modechain

ROOT = Path(__file__).parents[1]

QUIET = """
import logging, multiprocessing, os, random, warnings
import jax, matplotlib, numpy as np, pandas, scipy.optimize, sympy

def state():
    return (
        dict(jax.config.values), repr(dict.items(matplotlib.rcParams)),
        logging.root.level, list(logging.root.handlers), random.getstate(),
        np.random.get_state()[1].tolist(), np.geterr(), dict(os.environ),
        multiprocessing.get_start_method(allow_none=True),
    )

before = state()
from modechain import *
design = discover.solve("amplifier", "g11_1 g22_1 nu12_0 nu21_1", effort="quick")
target = Target.preset("amplifier").replace(max_couplings=3, forbid=["g22_1", "nu12_1"])
report.html(discover.search(target, effort="quick", workers=2, progress=True))
plot.sheet(design.lattice)
assert [n for n, (a, b) in enumerate(zip(before, state())) if a != b] == []
assert jax.numpy.ones(1).dtype == "float32"
"""


def python(code, folder):
    run = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run.stdout


def public():
    for name in modechain.__all__:
        member = getattr(modechain, name)
        if inspect.ismodule(member):
            yield from ((f"{name}.{inner}", getattr(member, inner)) for inner in member.__all__)
        else:
            yield name, member


def test_nothing_global_changes_and_no_file_is_left(tmp_path):
    python(QUIET, tmp_path)
    assert not list(tmp_path.iterdir())


def test_help_imports_nothing_heavy(tmp_path):
    code = (
        "import sys, modechain.cli as c; c.main(['-h'], standalone_mode=False); print(*sys.modules)"
    )
    assert not {"jax", "numpy", "sympy", "pandas", "matplotlib"} & set(
        python(code, tmp_path).split()
    )


def test_every_public_name_has_an_example_and_is_in_the_manual():
    listed = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for name, member in public():
        assert f"automodule:: {f'modechain.{name}'.rpartition('.')[0]}\n" in listed, name
        assert not callable(member) or ">>>" in inspect.getdoc(member), name
