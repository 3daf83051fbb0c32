"""The verdicts on a rule, and how they are shown."""

import dataclasses
import html
from dataclasses import dataclass
from typing import Any

import pandas as pd

from modechain.lattice import Lattice
from modechain.rules._region import Region, percent


@dataclass(frozen=True, eq=False, repr=False)
class Check:
    """How well a rule describes a table. It is false in an ``if`` when the rule fails.

    Attributes
    ----------
    rule, tolerance
        What was asked.
    verdict
        ``"exact"``, ``"approximate"`` or ``"fails"``.
    errors
        The relative error of each row; infinite where the rule is undefined.
    dropped, undefined, missed
        Rows left out for want of numbers; rows where a side has no value; and rows that are
        undefined, break an inequality, or miss an equality by `tolerance` or more.
    worst
        Up to five rows with the largest errors, and the values of the two sides there.
    region
        Where the misses gather, if a bound on one column shows it.
    notes
        Anything else that bears on the verdict.

    Examples
    --------
    >>> from modechain import rules
    >>> result = rules.check("y = 2*x", {"x": [1, 2, 3], "y": [2, 4, 8]})
    >>> result.verdict, result.missed, result.max_error
    ('approximate', 1, 0.25)
    """

    rule: str
    tolerance: float
    verdict: str
    errors: pd.Series
    dropped: int
    undefined: int
    missed: int
    worst: pd.DataFrame
    region: Region | None
    notes: tuple[str, ...]

    @property
    def rows(self) -> int:
        """The number of rows that were checked."""
        return len(self.errors)

    @property
    def median_error(self) -> float:
        """The median relative error."""
        return float(self.errors.median())

    @property
    def max_error(self) -> float:
        """The largest relative error."""
        return float(self.errors.max())

    @property
    def quantiles(self) -> dict[float, float]:
        """The errors that 50, 90 and 99 % of the rows do not exceed."""
        upper = {q: float(self.errors.quantile(q, interpolation="higher")) for q in (0.9, 0.99)}
        return {0.5: self.median_error, **upper}

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        keys = ("rule", "verdict", "median_error", "max_error", "rows", "tolerance", "quantiles")
        return {
            **{key: getattr(self, key) for key in (*keys, "dropped", "undefined", "missed")},
            "region": self.region and dataclasses.asdict(self.region),
            "worst": [
                {"row": label, **row}
                for label, row in zip(self.worst.index, self.worst.to_dict("records"), strict=True)
            ],
            "notes": list(self.notes),
        }

    def __bool__(self) -> bool:
        return self.verdict != "fails"

    def _lines(self) -> list[str]:
        median, upper, top = map(percent, self.quantiles.values())
        lines = [
            f"Relative error in {self.rows:,} rows: median {median}, 9 in 10 within {upper}, "
            f"99 in 100 within {top}, largest {percent(self.max_error)}.",
            *self.notes,
        ]
        return lines + ([f"It breaks down where {self.region}."] if self.region else [])

    def __repr__(self) -> str:
        lines = [f"{self.verdict}: {self.rule}", *self._lines()]
        if self.verdict != "exact":
            lines += ["Worst rows:", self.worst.to_string(float_format="{:.6g}".format)]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        worst = self.worst.to_html(float_format="{:.6g}".format, border=0)
        table = "" if self.verdict == "exact" else f"<p>Worst rows:</p>{worst}"
        return _page(self.verdict, self.rule, self._lines(), table)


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
        return _page(self.verdict, self._headline(), self._lines())


def _page(verdict: str, rule: str, lines: list[str], table: str = "") -> str:
    items = "".join(f"<li>{html.escape(line)}</li>" for line in lines)
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p><b>{verdict}</b>: <code>{html.escape(rule)}</code></p><ul>{items}</ul>{table}</div>"
    )
