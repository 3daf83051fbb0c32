"""The search for a proof. Run as a module, it serves `prove`, which can stop it at any time."""

import contextlib
import dataclasses
import json
import sys
from collections.abc import Iterator, Sequence

from modechain._errors import InputError
from modechain.lattice import Layout
from modechain.rules._relation import Link
from modechain.rules.proofs._derive import Derived, derive, essential, restated, stated
from modechain.rules.proofs._given import Family, Point, read_given, read_rule, samples, solve
from modechain.rules.proofs._proof import Proof
from modechain.rules.proofs._sign_algebra import NONZERO, Facts, OutOfReach, sign_at
from modechain.rules.proofs._spot_check import Trial, trial

_MAX_FAILURES = 6


def attempts(question: Proof) -> Iterator[Proof]:
    """Ever better answers to the rule, layout and given relations of `question`."""
    layout = Layout.parse(question.layout)
    relations = read_given(layout, question.given)
    chain = read_rule(layout, question.rule, relations)
    family = solve(layout, relations)
    trials = [trial(family, chain, point) for point in samples(family)]
    refuting = [t for t in trials if t.refutes]
    held = sum(t.holds for t in trials)
    seen = f"Numerically, it holds on {held} of {len(trials)} sample lattices."
    answer = dataclasses.replace(question, steps=(seen,))
    if refuting:
        example = max(refuting[:8], key=lambda t: t.error)
        seen = _described(family, example)
        answer = dataclasses.replace(
            answer,
            verdict="disproved",
            steps=(f"A counterexample: {seen}", *answer.steps),
            counterexample=family.lattice(example.point),
        )
    yield answer

    regions, reason = _regions(family, chain, trials)
    if not regions:
        if not refuting:
            yield dataclasses.replace(answer, steps=(*answer.steps, *reason))
        return

    def appeal(region: Derived) -> tuple[int, int]:
        inside = [t.point for t in trials if _contains(region.conditions, t.point)]
        return max(sum(bool(x > 0) for x in point.values()) for point in inside), len(inside)

    best, *others = sorted(regions, key=appeal, reverse=True)
    conditions = essential(best)
    outside = [f"It is also proved where {' and '.join(_texts(r.conditions))}." for r in others]
    outside += [f"Elsewhere it can fail: {seen}"] if refuting else []
    proof = dataclasses.replace(
        answer,
        verdict="proved",
        conditions=_texts(conditions),
        steps=(*best.steps, *outside),
    )
    yield proof
    with contextlib.suppress(OutOfReach, NotImplementedError):
        if restatement := restated(family, best, conditions):
            yield dataclasses.replace(proof, steps=(*best.steps, *restatement, *outside))


def _regions(
    family: Family, chain: Sequence[Link], trials: list[Trial]
) -> tuple[list[Derived], list[str]]:
    """The regions in which the rule was derived, and why the first failure failed."""
    regions: list[Derived] = []
    reasons: list[str] = []
    barren: list[Facts] = []
    for point in (t.point for t in trials if t.holds):
        if any(_contains(seen, point) for seen in [*barren, *(r.conditions for r in regions)]):
            continue
        try:
            region = derive(family, chain, point)
            if any(t.refutes and _contains(region.conditions, t.point) for t in trials):
                raise OutOfReach("the algebra and the numerical values disagree")
            regions = _merged(regions, region._replace(conditions=essential(region)))
        except OutOfReach as error:
            reasons.append(f"There is no derivation: {error}.")
            barren += [] if error.conditions is None else [error.conditions]
            if len(reasons) == _MAX_FAILURES:
                break
    return regions, reasons[:1]


def _merged(regions: list[Derived], new: Derived) -> list[Derived]:
    """With `new` added; two regions that differ in one sign alone become one."""
    for old in regions:
        if old.conditions.keys() == new.conditions.keys():
            unlike = [base for base, sign in old.conditions.items() if sign != new.conditions[base]]
            if len(unlike) == 1:
                joined = old._replace(conditions={**old.conditions, unlike[0]: NONZERO})
                return _merged([region for region in regions if region is not old], joined)
    return [*regions, new]


def _contains(conditions: Facts, point: Point) -> bool:
    return all(
        sign_at(base, point) in ((-1, 1) if sign == NONZERO else (sign,))
        for base, sign in conditions.items()
    )


def _texts(conditions: Facts) -> tuple[str, ...]:
    return tuple(stated(base, sign) for base, sign in conditions.items())


def _described(family: Family, example: Trial) -> str:
    values = ", ".join(f"{x} = {float(value):g}" for x, value in example.point.items())
    place = f"at {values} " if values else ""
    return f"{place}the sides are {example.left:.7g} and {example.right:.7g}."


def _serve() -> None:
    try:
        for proof in attempts(Proof(**json.load(sys.stdin))):
            print(json.dumps(proof.to_dict()), flush=True)
    except InputError as error:
        print(json.dumps({"error": str(error)}), flush=True)


if __name__ == "__main__":
    _serve()
