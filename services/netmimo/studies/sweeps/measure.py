"""What a study keeps of each run, and the tasks that obtain it."""

from functools import partial
from typing import Any

from netmimo.engine import local
from netmimo.errors import InputError
from netmimo.results.result import Result
from netmimo.scenario.loader import as_recorded
from netmimo.scenario.schema import BackhaulSettings, OutputSettings, PolicySettings, Scenario
from netmimo.studies.sweeps.entrants import unpickled
from netmimo.studies.sweeps.fields import DISTRIBUTIONS
from netmimo.studies.sweeps.metrics import METRICS as METRICS
from netmimo.studies.sweeps.metrics import metrics_of
from netmimo.studies.sweeps.plan import Run
from netmimo.studies.sweeps.pooling import distributions
from netmimo.studies.tasks.task import Answer, Task, task_key


def measure(result: Result) -> Answer:
    """Nothing here depends on the clock, so equal scenarios give equal answers."""
    names = ("stable", "starved_users", "out_of_coverage_users")
    health = {name: getattr(result, name) for name in names}
    rest: Answer = {"digest": result.digest, "warnings": result.warnings}
    rest |= {"chosen_options": result.chosen_options} if result.chosen_options else {}
    return {**metrics_of(result), **health, **rest, DISTRIBUTIONS: distributions(result)}


def make_row(run: Run, answer: Answer) -> dict[str, Any]:
    return {"policy": run.point.entrant.label, **run.point.values, "seed": run.seed, **answer}


def run_task(run: Run) -> Task:
    entrant, scenario = run.point.entrant, _bare(run.scenario)
    key = task_key("run", as_recorded(scenario).model_dump_json(), entrant.code_digest)
    return Task(key, run.label, partial(_run, scenario, entrant.code))


def bound_task(run: Run) -> Task:
    """Runs share a bound if they differ only in backhaul, or in policies of one scope."""
    from netmimo.studies.optimum.bound import scope_of

    scope = scope_of(run.scenario, run.point.entrant.policy)
    blank = {"policy": PolicySettings(), "backhaul": BackhaulSettings()}
    scenario = _bare(run.scenario).model_copy(update=blank)
    key = task_key("bound", as_recorded(scenario).model_dump_json(), scope.name)
    return Task(key, f"the bound for {run.label}", partial(_bound, scenario, scope.name))


def _bare(scenario: Scenario) -> Scenario:
    """Without what no row shows."""
    return scenario.model_copy(update={"name": "", "output": OutputSettings(samples=1)})


def _run(scenario: Scenario, code: bytes | None) -> Answer:
    return measure(local.run(scenario, policy=unpickled(code) if code else None))


def _bound(scenario: Scenario, scope: str) -> Answer:
    from netmimo.studies.optimum.bound import Scope, lower_bound

    try:
        bound = lower_bound(scenario, Scope[scope])
    except InputError as error:
        return {"packets": None, "standard_error_packets": None, "warnings": [f"No bound: {error}"]}
    return {
        "packets": bound.mean_queue_packets,
        "standard_error_packets": bound.standard_error_packets,
        "warnings": list(bound.warnings),
    }
