"""Running everything that the figures and the verdicts rest on, for as many drops as asked."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

from netmimo.scenario.schema import Scenario
from netmimo.studies.intervals import Estimate, estimate
from netmimo.studies.paper import design, probes
from netmimo.studies.sweeps.fields import Row
from netmimo.studies.sweeps.measure import run_task
from netmimo.studies.sweeps.plan import Run
from netmimo.studies.sweeps.point import Point
from netmimo.studies.sweeps.result import SweepResult, summarise
from netmimo.studies.tasks.store import Execution, complete
from netmimo.studies.tasks.task import Answer, Task, task_key

CURVES = ("default", "antennas", "cluster_size", "load")
TABLES = (*CURVES, "start", "steps", "rounds", "convergence", "contraction", "cpu_time", "example")


class Source(NamedTuple):
    """The rows of a table that have these values."""

    table: str
    where: Row


@dataclass(frozen=True)
class Drops:
    """One number for each drop that has been run."""

    source: Source
    by_seed: dict[int, float]

    @property
    def mean(self) -> Estimate:
        return estimate(list(self.by_seed.values()))


@dataclass(frozen=True)
class Evidence:
    size: design.Size
    tables: dict[str, list[Row]]
    """Every drop. Some points have more than others."""
    curves: dict[str, SweepResult]
    """Summaries of the first drops."""

    def first_drops(self) -> "Evidence":
        """Drops differ far more than neighbouring points do, so a curve needs the same in each."""
        tables = {
            name: [row for row in rows if row["seed"] <= self.size.drops]
            for name, rows in self.tables.items()
        }
        return replace(self, tables=tables)

    def rows(self, table: str, where: Row) -> list[Row]:
        return [row for row in self.tables[table] if where.items() <= row.items()]

    def drops(self, table: str, column: str, where: Row) -> Drops:
        by_seed = {row["seed"]: row[column] for row in self.rows(table, where)}
        return Drops(Source(table, where), by_seed)

    def mean(self, table: str, column: str, where: Row) -> Estimate:
        return self.drops(table, column, where).mean

    def values(self, table: str, column: str) -> list[Any]:
        return sorted({row[column] for row in self.tables[table]})


@dataclass(frozen=True)
class Series:
    """One policy at one setting, to be run on drop after drop."""

    table: str
    labels: Row
    work: int
    """Of one drop, in cells times slots. Not a time, so that every machine runs the same drops."""
    task: Callable[[int], Task]
    """From a seed."""

    @cached_property
    def key(self) -> str:
        """The same for a point that lies on two curves."""
        return self.task(1).key


class Collector:
    """Keeps count of the drops of each series, and runs none twice."""

    def __init__(self, size: design.Size, execution: Execution) -> None:
        self.size, self._execution = size, execution
        self._plans = design.plan_curves(size)
        points = {name: plan.points for name, plan in self._plans.items()}
        points["start"] = design.plan_start(size).points
        points["steps"] = design.plan_steps(size).points
        self.series = [
            *(_measured(name, point) for name, found in points.items() for point in found),
            *(
                _measured("rounds", point, setting=setting)
                for setting in design.ROUND_SETTINGS
                for point in design.plan_rounds(size, setting).points
            ),
            *_probed(size),
        ]
        self.drops = {series.key: size.drops for series in self.series}
        self.work = {series.key: series.work for series in self.series}
        self._answers: dict[tuple[str, int], Answer] = {}

    def keys(self, sources: Iterable[Source]) -> set[str]:
        """Of the series whose rows these are."""
        return {
            series.key
            for table, where in sources
            for series in self.series
            if series.table == table and series.labels.items() <= where.items()
        }

    def collect(self, more: Mapping[str, int]) -> Evidence:
        """Bring these series up to so many drops, in one batch so that no worker waits."""
        self.drops |= more
        runs = [(s, seed) for s in self.series for seed in range(1, self.drops[s.key] + 1)]
        tasks = {(s.key, n): s.task(n) for s, n in runs if (s.key, n) not in self._answers}
        answers = complete(tasks.values(), self._execution)
        self._answers |= {run: answers[task.key] for run, task in tasks.items()}

        tables: dict[str, list[Row]] = {name: [] for name in TABLES}
        for series, seed in runs:
            answer = self._answers[series.key, seed]
            rows = answer.get("rows", [answer])
            tables[series.table] += [{**series.labels, "seed": seed, **row} for row in rows]
        # A plan has the first seeds, and its summary leaves out the rest.
        curves = {name: summarise(self._plans[name], tables[name]) for name in CURVES}
        return Evidence(self.size, tables, curves)


def _measured(table: str, point: Point, **more: str) -> Series:
    labels = {"policy": point.entrant.label, **more, **point.values}
    return Series(table, labels, _work(point.scenario), lambda seed: run_task(Run(point, seed)))


def _probed(size: design.Size) -> Iterator[Series]:
    for probe, plan in (
        (probes.convergence, design.plan_convergence(size)),
        (probes.example, design.plan_example(size)),
        (probes.cpu_time, design.plan_cpu_time(size)),
    ):
        for point in plan.points:
            labels = {"policy": point.entrant.label, **point.values}
            yield _probe(probe, labels, partial(_with_seed, point))
    for distance_m in size.distances_m:
        scenario = partial(design.users_at_distance, size, distance_m)
        yield _probe(probes.contraction, {"distance_m": distance_m}, scenario)


def _probe(
    probe: Callable[[Scenario], Answer], labels: Row, scenario_of: Callable[[int], Scenario]
) -> Series:
    name = probe.__name__

    def task(seed: int) -> Task:
        scenario = scenario_of(seed)
        key = task_key(name, scenario.model_dump_json())
        values = (f"{column}={value}" for column, value in {**labels, "seed": seed}.items())
        return Task(key, ", ".join([name, *values]), partial(probe, scenario))

    return Series(name, labels, _work(scenario_of(1)), task)


def _with_seed(point: Point, seed: int) -> Scenario:
    return Run(point, seed).scenario


def _work(scenario: Scenario) -> int:
    network = scenario.network
    return scenario.slots * (len(design.EXAMPLE_SITES_M) if network.sites else network.cells)
