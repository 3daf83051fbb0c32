"""How far each of a fixed set of disordered chains is from its limits, as a design changes."""

import numpy as np

from modechain.lattice import Lattice
from modechain.targets import Target, signals
from modechain.tolerance import _specification as specification
from modechain.tolerance._disorder import Disorder
from modechain.tolerance._growth import growth_rate
from modechain.tolerance._study import Study


class Margins:
    """The first chains of a `study`, after one without errors, for any values of its layout."""

    def __init__(
        self, lattice: Lattice, target: Target, study: Study, samples: int, points: int
    ) -> None:
        disorder = Disorder(lattice, study.cells, study.errors, study.to_dict()["seed"])
        self.errors = {
            name: np.vstack([np.full(study.cells, float(name.is_coupling)), error])
            for name, error in disorder.draw(range(samples)).items()
        }
        self.target, self.cells, self.points = target, study.cells, points
        self.band = study.criterion.omega[0], study.criterion.omega[-1]

    def excess(self, lattice: Lattice) -> np.ndarray:
        """How far each limit (rows) is missed by each chain (columns); negative if it is met."""
        target, points = self.target, self.points
        finite = list(filter(specification.is_finite, target.require))
        criteria = [specification.required(need, target, lattice, points) for need in finite]
        if not any(need.quantity == "gain_db" for need in finite):
            signal, tone = signals(target.require)[0], bool(target.cells)
            criteria.append(
                specification.near_nominal(
                    lattice, signal, self.cells, self.band, 1.0, points, tone
                )
            )
        rows = []
        for line in criteria:
            values = line.function(lattice, line.path, line.omega, self.errors)
            values = np.ptp(values, axis=-1, keepdims=True) if line.spread else values
            sides = (line.low, line.low - values), (line.high, values - line.high)
            rows += [miss.max(axis=-1) for limit, miss in sides if np.isfinite(limit).all()]
        return np.nan_to_num(np.array(rows), nan=1e3, posinf=1e3, neginf=-1e3)

    def growth(self, lattice: Lattice) -> np.ndarray:
        """Each chain's growth rate."""
        return growth_rate(lattice, self.errors, self.cells)
