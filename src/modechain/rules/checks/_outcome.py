"""The outcome of a check."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import pandas as pd

from modechain._errors import counted
from modechain.rules._display import page
from modechain.rules.checks._region import Region, percent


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
                {
                    "row": label,
                    **{k: str(x) if isinstance(x, complex) else x for k, x in row.items()},
                }
                for label, row in zip(self.worst.index, self.worst.to_dict("records"), strict=True)
            ],
            "notes": list(self.notes),
        }

    def __bool__(self) -> bool:
        return self.verdict != "fails"

    def _headline(self) -> str:
        if self.verdict != "exact" or not self.dropped:
            return self.verdict
        return f"exact only after dropping {self.dropped:,} of {self.rows + self.dropped:,} rows"

    def _lines(self) -> list[str]:
        median, upper, top = map(percent, self.quantiles.values())
        lines = [
            f"Relative error in {counted(self.rows, 'row')}: median {median}, "
            f"9 in 10 within {upper}, 99 in 100 within {top}, largest {percent(self.max_error)}.",
            *self.notes,
        ]
        return lines + ([f"It breaks down where {self.region}."] if self.region else [])

    def __repr__(self) -> str:
        lines = [f"{self._headline()}: {self.rule}", *self._lines()]
        if self.verdict != "exact":
            lines += ["Worst rows:", self.worst.to_string(float_format="{:.6g}".format)]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        worst = self.worst.to_html(float_format="{:.6g}".format, border=0)
        table = "" if self.verdict == "exact" else f"<p>Worst rows:</p>{worst}"
        return page(self._headline(), self.rule, self._lines(), table)
