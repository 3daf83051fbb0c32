"""Rows of data, the error of a formula on them, and the fit of its constants."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from modechain.regress.trees._tree import Tree, constants, evaluate, with_constants

TRIMMED = 0.1
# While searching, the trimmed rows count a little, or a kink in few rows would never be found.
_TAIL_WEIGHT = 0.05
_DAMPINGS = np.array([1e-14, 1e-8, 1e-5, 1e-3, 3e-2, 1.0, 30.0])[:, None]
STEP = 1e-6


@dataclass(frozen=True)
class Sample:
    """Features by name, the target `y`, and the `scale` that each row's error is relative to."""

    columns: dict[str, np.ndarray]
    y: np.ndarray
    scale: np.ndarray

    @classmethod
    def of(cls, columns: dict[str, np.ndarray], y: np.ndarray) -> "Sample":
        """Errors are relative to |y|, with a floor if the target passes through zero."""
        typical = magnitude(y)
        if max(np.mean(y > 0), np.mean(y < 0)) >= 1 - TRIMMED:
            return cls(columns, y, np.where(y == 0, typical, np.abs(y)))
        return cls(columns, y, np.maximum(np.abs(y), typical))

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, rows: Any) -> "Sample":
        columns = {name: column[rows] for name, column in self.columns.items()}
        return Sample(columns, self.y[rows], self.scale[rows])

    def residuals(self, tree: Tree, values: Any = None) -> np.ndarray:
        """The signed relative error in each row."""
        return (evaluate(tree, self.columns, values) - self.y) / self.scale


def magnitude(values: np.ndarray) -> float:
    """The median size of the values that are not zero; 1 if there are none."""
    return float(np.median(np.abs(values[values != 0]))) if values.any() else 1.0


def error(residuals: np.ndarray, tail_weight: float = 0.0) -> Any:
    """The mean of min(|residual|, 1) over the best nine tenths of the last axis.

    A median would not do: it is blind to half of the rows, and so cannot tell a from max(a, b).
    The error is infinite where a formula is undefined in any row.
    """
    ordered = np.sort(np.abs(residuals))
    rows = ordered.shape[-1]
    kept = rows - int(TRIMMED * rows)
    shares = np.full(rows, 1 / kept)
    shares[kept:] *= tail_weight
    return np.where(np.isfinite(ordered[..., -1]), np.minimum(ordered, 1) @ shares, np.inf)[()]


def loss(residuals: np.ndarray) -> Any:
    """What the search minimises: `error`, and a little of the rows that it leaves out."""
    return error(residuals, _TAIL_WEIGHT)


def weights(residuals: np.ndarray) -> np.ndarray:
    """Row factors that turn least squares into least absolute errors, and mute outliers."""
    sizes = np.abs(residuals)
    ordered = np.sort(sizes)
    middle, high = ordered[len(sizes) // 2], ordered[len(sizes) * 3 // 4] + 1e-16
    return 1 / np.sqrt((sizes + 0.5 * middle + 0.05 * high) / high * (1 + (sizes / high / 4) ** 2))


def jacobian(tree: Tree, sample: Sample, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The residuals, shape (rows,), and their derivatives by the constants, (constants, rows)."""
    steps = STEP * np.where(values == 0, 1, np.abs(values))
    shifted = values[:, None] + steps[:, None] * np.eye(len(values), len(values) + 1, 1)
    residuals = np.atleast_2d(sample.residuals(tree, shifted[..., None]))
    return residuals[0], (residuals[1:] - residuals[0]) / steps[:, None]


def refit(tree: Tree, sample: Sample, steps: int, free: Any = True) -> tuple[Tree, float]:
    """The tree with its `free` constants fitted, and its loss.

    This is reweighted Levenberg-Marquardt with all dampings tried in one evaluation. The search
    makes thousands of small fits, of which SciPy's overhead would be the greater part.
    """
    values = np.array(constants(tree))
    best = float(loss(sample.residuals(tree)))
    for _ in range(steps if len(values) and np.any(free) and 0 < best < np.inf else 0):
        residuals, slopes = jacobian(tree, sample, values)
        factors = weights(residuals)
        slopes *= factors * np.reshape(free, (-1, 1))
        norms = np.linalg.norm(slopes, axis=1)
        if not np.isfinite(norms).all():
            break
        norms[norms == 0] = np.inf
        slopes /= norms[:, None]
        curvatures, axes = np.linalg.eigh(slopes @ slopes.T)
        gradient = slopes @ (factors * residuals) @ axes
        trials = values - (gradient / (np.abs(curvatures) + _DAMPINGS)) @ axes.T / norms
        losses = loss(sample.residuals(tree, trials.T[..., None]))
        choice, before = losses.argmin(), best
        if losses[choice] < best:
            values, best = trials[choice], float(losses[choice])
        if best > before * (1 - 0.03 / steps):
            break
    return with_constants(tree, values.tolist()), best
