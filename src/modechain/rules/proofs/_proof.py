"""The outcome of a proof."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from modechain.lattice import Lattice
from modechain.rules._display import page


@dataclass(frozen=True, repr=False)
class Proof:
    """The outcome of `prove`. It is true in an ``if`` only when the rule is proved.

    Attributes
    ----------
    rule, layout, given
        What was asked. `given` includes the loss rates that took their default.
    verdict
        ``"proved"`` by exact algebra, wherever `given` and `conditions` hold; ``"disproved"`` by
        `counterexample`; or ``"not proved"``, which says nothing about the rule.
    conditions
        What the derivation needs beyond `given`. They suffice, and may not all be necessary.
    steps
        The derivation, or the reason why there is none.
    counterexample
        A lattice that meets `given` and breaks the rule, found numerically. Beside a proof, it
        lies outside `conditions`.

    Examples
    --------
    >>> Proof("s = 1", "g11_1", ("kappa1 = 1",), "not proved", steps=("No time was left.",))
    not proved: s = 1
    Layout g11_1, given kappa1 = 1.
    No time was left.
    """

    rule: str
    layout: str
    given: tuple[str, ...]
    verdict: str
    conditions: tuple[str, ...] = ()
    steps: tuple[str, ...] = ()
    counterexample: Lattice | None = None

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        content = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return {**content, "counterexample": self.counterexample and self.counterexample.to_dict()}

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    def _headline(self) -> str:
        provided = f", provided that {' and '.join(self.conditions)}" if self.conditions else ""
        return self.rule + provided

    def _lines(self) -> list[str]:
        return [f"Layout {self.layout}, given {', '.join(self.given)}.", *self.steps]

    def __repr__(self) -> str:
        return "\n".join([f"{self.verdict}: {self._headline()}", *self._lines()])

    def _repr_html_(self) -> str:
        return page(self.verdict, self._headline(), self._lines())
