"""Proving a rule from a layout's equations, in bounded time."""

import json
import os
import subprocess
import sys
from collections.abc import Iterable

from modechain._errors import InputError, real
from modechain.lattice import Lattice, Layout
from modechain.rules._named import Rule, as_rule
from modechain.rules.proofs._given import default_losses, read_given, read_rule
from modechain.rules.proofs._proof import Proof

MAX_GIVEN = 200


def prove(
    rule: Rule | str,
    layout: Layout | str | None = None,
    given: str | Iterable[str] | None = None,
    *,
    timeout: float = 60,
) -> Proof:
    """Derive a rule from the characteristic polynomial of a layout, or find a counterexample.

    Parameters
    ----------
    rule
        An equality or inequality, or a key of `NAMED`. A coupling's name means its magnitude;
        ``s`` is the gain rate at omega = 0, ``s2`` its square, and ``bandwidth`` the width of the
        frequencies with a gain rate above 1.
    layout
        The couplings; by default those of a named rule.
    given
        Equalities and inequalities among the parameters, which here have their complex values,
        with ``i`` the imaginary unit. Any other letter is a free real number. Each kappa is 1 and
        each gamma 0 unless it is mentioned. By default, those of a named rule.
    timeout
        Seconds after which the best answer so far is returned.

    Examples
    --------
    >>> given = ["g21_1 = g12_0", "g22_1 = 2*i*g12_0^2", "kappa2 = 0"]
    >>> proof = prove("s = 1", "g12_0 g21_1 g22_1:complex", given)
    >>> proof.verdict, proof.conditions
    ('proved', ('g12_0 ≠ 0',))
    """
    question = pose(rule, layout, given)
    timeout = real("timeout", timeout, 0.001, 86_400)
    # SymPy cannot be interrupted, so it works in a process of its own, which imports as we do.
    command = [sys.executable, "-P", "-m", "modechain.rules.proofs._prover"]
    paths = os.pathsep.join(filter(None, sys.path))
    try:
        run = subprocess.run(
            command,
            input=json.dumps(question.to_dict()).encode(),
            capture_output=True,
            timeout=timeout,
            env={**os.environ, "PYTHONPATH": paths, "PYTHONHASHSEED": "0"},
        )
        output, last_words = run.stdout, run.stderr.decode(errors="replace").strip()
        cause = last_words.rpartition("\n")[2][:200] or f"exit status {run.returncode}"
        remarks = [f"The algebra broke off ({cause})."] if run.returncode else []
    except subprocess.TimeoutExpired as expired:
        output = expired.stdout or b""
        remarks = [f"The algebra was stopped after {timeout:g} s; give more relations or time."]
    finished = output.split(b"\n")[:-1]
    answer = json.loads(finished[-1]) if finished else question.to_dict()
    if "error" in answer:
        raise InputError(answer["error"])
    example = answer["counterexample"] and Lattice(**answer["counterexample"])
    lists = tuple(answer["conditions"]), (*answer["steps"], *remarks)
    return Proof(question.rule, question.layout, question.given, answer["verdict"], *lists, example)


def pose(rule: Rule | str, layout: Layout | str | None, given: str | Iterable[str] | None) -> Proof:
    """The question, checked and completed with its defaults, as a proof that has not begun."""
    rule = as_rule(rule)
    layout = rule.layout if layout is None else layout
    if not isinstance(layout, Layout | str):
        raise InputError("a proof needs a layout, such as 'g11_1 g22_1 nu12_0 nu21_1'")
    layout = Layout.parse(layout)
    if given is None:
        given = rule.given if layout == rule.layout else ()
    if not isinstance(given, Iterable) or hasattr(given, "keys"):
        raise InputError("given is a list of relations as text, such as ['kappa2 = 0', 'G > g']")
    texts = [given] if isinstance(given, str) else list(given)
    if len(texts) > MAX_GIVEN:
        raise InputError(f"there are more given relations than the limit of {MAX_GIVEN}")
    relations = read_given(layout, texts)
    read_rule(layout, rule.text, relations)
    texts += default_losses(layout, relations)
    return Proof(rule.text, str(layout), tuple(texts), "not proved")
