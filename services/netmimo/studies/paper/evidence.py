"""Running everything that the figures and the verdicts rest on."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from netmimo.scenario.schema import Scenario
from netmimo.studies.intervals import Estimate, estimate
from netmimo.studies.measure import make_row, run_task
from netmimo.studies.paper import design, probes
from netmimo.studies.store import Execution, complete
from netmimo.studies.sweep_result import Row, SweepResult, summarise
from netmimo.studies.tasks import Answer, Task, source_digest, task_key

CURVES = ("default", "antennas", "cluster_size", "load")
PROBES = ("convergence", "contraction", "cpu_time", "example")


@dataclass(frozen=True)
class Evidence:
    size: design.Size
    curves: dict[str, SweepResult]
    probes: dict[str, list[Row]]

    def rows(self, probe: str, where: Row) -> list[Row]:
        return [row for row in self.probes[probe] if where.items() <= row.items()]

    def drops(self, probe: str, column: str, where: Row) -> list[float]:
        """One value for each seed that has one, in order of seed."""
        return list({row["seed"]: row[column] for row in self.rows(probe, where)}.values())

    def mean(self, probe: str, column: str, where: Row) -> Estimate:
        return estimate(self.drops(probe, column, where))

    def values(self, probe: str, column: str) -> list[Any]:
        return sorted({row[column] for row in self.probes[probe]})


def gather(size: design.Size, execution: Execution) -> Evidence:
    """All in one batch, so that the workers start once and none waits for another."""
    plans = design.plan_curves(size)
    runs = {name: [(run, run_task(run)) for run in plans[name].runs] for name in CURVES}
    looks = list(_probe_tasks(size))
    tasks = [task for pairs in runs.values() for _, task in pairs] + [look[2] for look in looks]
    answers = complete(tasks, execution)

    curves = {
        name: summarise(plans[name], [make_row(run, answers[task.key]) for run, task in pairs])
        for name, pairs in runs.items()
    }
    found: dict[str, list[Row]] = {name: [] for name in PROBES}
    for name, labels, task in looks:
        found[name] += [labels | row for row in answers[task.key]["rows"]]
    return Evidence(size, curves, found)


def _probe_tasks(size: design.Size) -> Iterator[tuple[str, Row, Task]]:
    def look(
        probe: Callable[[Scenario], Answer], scenario: Scenario, labels: Row
    ) -> tuple[str, Row, Task]:
        name = probe.__name__
        key = task_key(name, scenario.model_dump_json(), source_digest("studies/paper/probes.py"))
        label = ", ".join([name, *(f"{column}={value}" for column, value in labels.items())])
        return name, labels, Task(key, label, partial(probe, scenario))

    for probe, plan in (
        (probes.convergence, design.plan_convergence(size)),
        (probes.example, design.plan_example(size)),
        (probes.cpu_time, design.plan_cpu_time(size)),
    ):
        for run in plan.runs:
            yield look(probe, run.scenario, make_row(run, {}))
    for distance_m in size.distances_m:
        for seed in range(1, size.drops + 1):
            scenario = design.users_at_distance(size, distance_m, seed)
            yield look(probes.contraction, scenario, {"distance_m": distance_m, "seed": seed})
