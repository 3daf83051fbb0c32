"""Where in a table a rule breaks down."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from modechain import formula

_FEWEST_ROWS = 3
# Chi-squared of a split. The best of the many splits of unrelated columns stays below this.
_SIGNIFICANT = 25


@dataclass(frozen=True)
class Region:
    """The rows that meet `condition`, and the shares that miss the rule there and elsewhere."""

    condition: str
    rows: int
    share: float
    share_elsewhere: float

    def __str__(self) -> str:
        return (
            f"{self.condition} ({percent(self.share)} of those {self.rows:,} rows miss, "
            f"against {percent(self.share_elsewhere)} of the others)"
        )


def percent(share: float) -> str:
    """A share to three digits; only the whole is 100 %."""
    if not np.isfinite(share):
        return "undefined"
    return f"{min(100 * share, 99.9) if share < 1 else 100 * share:.3g} %"


def find_region(columns: Mapping[str, np.ndarray], missed: np.ndarray) -> Region | None:
    """The bound on one column that best parts the rows that miss from the rest, if one does."""
    best, region = 0.0, None
    for name, column in columns.items():
        known = np.flatnonzero(np.isfinite(column))
        order = known[np.argsort(column[known])]
        values, count, total = column[order], len(order), int(missed[order].sum())
        if count < 2 * _FEWEST_ROWS or total in (0, count):
            continue
        below, misses = np.arange(1.0, count), np.cumsum(missed[order])[:-1]
        low, high = misses / below, (total - misses) / (count - below)
        score = (low - high) ** 2 * below * (count - below) * count / (total * (count - total))
        enough = np.where(low > high, misses, total - misses) >= _FEWEST_ROWS
        score *= (values[1:] > values[:-1]) & enough
        at = int(np.argmax(score))
        # A short table cannot reach significance, so there only a clean split counts.
        if score[at] > best and score[at] >= min(_SIGNIFICANT, max(count - 0.5, 8)):
            best = score[at]
            side = formula.text(formula.symbol(name))
            bound = _between(values[at], values[at + 1])
            if low[at] > high[at]:
                region = Region(f"{side} < {bound}", at + 1, float(low[at]), float(high[at]))
            else:
                region = Region(
                    f"{side} > {bound}", count - at - 1, float(high[at]), float(low[at])
                )
    return region


def _between(low: float, high: float) -> str:
    texts = [f"{low / 2 + high / 2:.{digits}g}" for digits in range(2, 18)]
    return next((text for text in texts if low < float(text) < high), texts[-1])
