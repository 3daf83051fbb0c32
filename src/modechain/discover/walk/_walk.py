"""The walk along the frontier of valid layouts, simplest first."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any

from modechain.discover.results import Design, Miss, Result
from modechain.discover.space import Space, rank
from modechain.discover.walk import _jobs
from modechain.discover.walk._history import History
from modechain.discover.walk._jobs import Job
from modechain.lattice import Lattice, Layout, layout_of

_SHRINK_STARTS = 256


class Walk:
    """A search in progress.

    Which jobs are run follows from the results of earlier ones alone, never from their timing.
    A resumed search therefore just walks again, and finds most answers in the journal.
    """

    def __init__(
        self,
        space: Space,
        history: History,
        effort: str,
        workers: tuple[Executor, int],
        deadline: float,
        on_design: Callable[[Design], None],
    ) -> None:
        self.space, self.history, self.effort = space, history, effort
        self.executor, self.width = workers
        self.deadline, self.on_design = deadline, on_design
        self.designs: list[Design] = []
        self.records: dict[Layout, dict[str, dict[str, Any]]] = defaultdict(dict)
        self.running: dict[Future[dict[str, Any]], Job] = {}
        self.unsettled: dict[Layout, list[Layout]] = {}
        self._solved: list[frozenset[str]] = []
        self._taken = 0
        self._stopped = False
        self.walked = -1
        self.complete = False

    def steps(self) -> Iterator[int]:
        """Walk on, and yield how many more layouts have been passed."""
        try:
            yield from self._frontier()
            self._drain()
            self._solved += [x.parts for design in self.designs for x in design.lattices]
            if not self._stopped:
                self._shrink()
            self.complete = not self._stopped
            # An earlier run may have found designs by a route that this one did not take.
            for design in self.history.designs():
                if not self._valid(design.layout):
                    self._add(design, design.layout)
        finally:
            for future in self.running:
                future.cancel()

    def _frontier(self) -> Iterator[int]:
        for size, marked in self.space.ranks():
            self.walked = size - 1
            met: set[Layout] = set()
            for layout in self.space.layouts(size, marked):
                if layout not in met and self._open(layout) and (job := self._next(layout)):
                    self.unsettled[layout] = list(self.space.twins(layout))
                    met.update(self.unsettled[layout])
                    self._dispatch(job)
                # What the journal holds is walked through even when time is up.
                if self._taken == len(self.history.records) and time.monotonic() > self.deadline:
                    self._stopped = True
                if self._stopped:
                    return
                yield 1
        self.walked = self.space.depth

    def _open(self, layout: Layout) -> bool:
        """Whether the layout's verdict takes a search of its own."""
        if self._valid(layout) or self.space.obstacle(layout):
            return False
        if self.space.reduced(layout) != layout:
            return False
        while not self._stopped and (
            len(self.running) >= self.width
            or any(twin < layout for twins in self.unsettled.values() for twin in twins)
        ):
            self._collect()
        return not (self._stopped or self._valid(layout))

    def _valid(self, layout: Layout) -> bool:
        return any(map(layout.parts.issuperset, self._solved))

    def _next(self, layout: Layout) -> Job | None:
        history = self.history
        return _jobs.next_job(
            self.space.target, layout, self.effort, history.optimizer, self.records[layout]
        )

    def _dispatch(self, job: Job) -> None:
        history = self.history
        if record := history.get(job):
            self._take(job, record)
        elif time.monotonic() > self.deadline:
            self._stopped = True
        else:
            arguments = self.space.target, history.seed, history.optimizer, job
            self.running[self.executor.submit(_jobs.run_job, *arguments)] = job

    def _collect(self) -> None:
        for future in wait(self.running, return_when=FIRST_COMPLETED).done:
            record = future.result()
            self.history.add(record)
            self._take(self.running.pop(future), record)

    def _drain(self) -> None:
        while self.running:
            self._collect()

    def _take(self, job: Job, record: dict[str, Any]) -> None:
        self.records[job.layout][job.turn] = record
        self._taken += 1
        if "design" in record:
            self._add(Design.from_dict(record["design"], self.space.target), job.layout)
        if not job.near and (following := self._next(job.layout)):
            self._dispatch(following)
        else:
            self.unsettled.pop(job.layout, None)

    def _add(self, design: Design, searched: Layout) -> None:
        self.designs.append(design)
        # A design may belong to a simpler layout. Other jobs above that one may be running, so
        # what is skipped must not depend on it.
        solved = design.lattices if design.layout == searched else self.space.twins(searched)
        self._solved += [layout.parts for layout in solved]
        self.on_design(design)

    def _shrink(self) -> None:
        """Take one coupling or phase from each design, and start again from what is left."""
        if self.effort == "quick" or self.history.optimizer != "swarm":
            return
        searched = {twin: layout for layout in self.records for twin in self.space.twins(layout)}
        done: set[Layout] = set()
        while parents := [design for design in self.result().designs if design.layout not in done]:
            done.update(design.layout for design in parents)
            jobs: dict[Layout, Job] = {}
            for design in parents:
                for twin, lattice in design.lattices.items():
                    for child in map(self.space.reduced, _children(twin)):
                        if searched.get(child) == child and not self._valid(child):
                            job = Job(child, f"from {twin}", _SHRINK_STARTS, _cut(lattice, child))
                            jobs.setdefault(child, job)
            for job in jobs.values():
                self._dispatch(job)
                while len(self.running) >= self.width:
                    self._collect()
            self._drain()

    def result(self) -> Result:
        """What is known so far."""
        valid = [layout for design in self.designs for layout in design.lattices]
        designs: list[Design] = []
        taken: set[Layout] = set()
        for design in sorted(
            self.designs, key=lambda d: (rank(d.layout), str(d.layout), d.loss, str(d.lattice))
        ):
            kept = {
                k: v
                for k, v in design.lattices.items()
                if k not in taken and not any(x < k for x in valid)
            }
            taken.update(kept)
            if kept:
                first = design.layout if design.layout in kept else next(iter(kept))
                every = {x: design.twin_figures.get(x, design.figures) for x in kept}
                twins = {x: figures for x, figures in every.items() if figures is not every[first]}
                designs.append(Design(first, kept, design.target, design.loss, every[first], twins))
        starts: dict[Layout, int] = {}
        misses = []
        for layout, records in self.records.items():
            if records and layout not in self.unsettled:
                count = sum(record["starts"] for record in records.values())
                starts |= dict.fromkeys(self.space.twins(layout), count)
            misses += [
                (r["loss"], str(layout), turn, r) for turn, r in records.items() if "loss" in r
            ]
        closest = None
        if misses and not designs:
            _, name, _, record = min(misses, key=lambda miss: miss[:3])
            closest = Miss(Layout(name), Lattice(**record["closest"]))
        return Result(
            target=self.space.target,
            designs=tuple(designs),
            seed=self.history.seed,
            effort=self.effort,
            optimizer=self.history.optimizer,
            complete=self.complete,
            complete_to=max(0, min([self.walked, *(len(x) - 1 for x in self.unsettled)])),
            starts=starts,
            closest=closest,
        )


def _children(layout: Layout) -> Iterator[Layout]:
    """The layouts that are simpler by one step."""
    for name, free in layout.couplings.items():
        if free and name.is_hop:
            yield layout_of(layout.couplings | {name: False})
        yield layout_of({other: x for other, x in layout.couplings.items() if other != name})


def _cut(lattice: Lattice, layout: Layout) -> Lattice:
    """The lattice without the couplings that the layout lacks."""
    gone = [name for name in lattice.layout.couplings if name not in layout.couplings]
    return lattice.without(gone)
