"""What a study keeps of each run, and the tasks that obtain it."""

from functools import partial
from statistics import fmean
from typing import Any

from netmimo.engine import local
from netmimo.errors import InputError
from netmimo.results.fields import Record
from netmimo.results.result import Result
from netmimo.scenario.loader import as_recorded
from netmimo.scenario.schema import BackhaulSettings, OutputSettings, PolicySettings, Scenario
from netmimo.studies.sweeps.entrants import unpickled
from netmimo.studies.sweeps.fields import DISTRIBUTIONS
from netmimo.studies.sweeps.metrics import CLASS_METRICS, OF_QUEUES
from netmimo.studies.sweeps.metrics import METRICS as METRICS
from netmimo.studies.sweeps.plan import Run
from netmimo.studies.sweeps.pooling import distributions
from netmimo.studies.tasks.task import Answer, Task, task_key


def measure(result: Result) -> Answer:
    """Nothing here depends on the clock, so equal scenarios give equal answers."""
    shares = [station.mean_power_w / station.budget_w for station in result.stations]
    derived = {
        "mean_power_w": fmean(station.mean_power_w for station in result.stations),
        "power_share": fmean(shares),
        "max_power_share": max(shares),
        "worst_user_queue_packets": max(user.mean_queue_packets for user in result.users),
        "worst_user_drop_rate": max(user.drop_rate for user in result.users),
        "signalling_bytes_per_slot": sum(
            load.bytes_per_slot for kind, load in result.signalling.items() if kind != "air"
        ),
        "mean_rounds": result.qsiwfa.mean_rounds,
    }
    shared_bytes = (result.shared_data_bps or 0) * result.scenario.slot_s / 8
    derived["backhaul_bytes_per_slot"] = derived["signalling_bytes_per_slot"] + shared_bytes
    metrics = {key: derived[key] if key in derived else _figure(result, key) for key in METRICS}
    if result.saturated:
        metrics |= dict.fromkeys(OF_QUEUES)
    for each in result.classes:
        metrics |= {f"classes.{each.name}.{key}": _figure(each, key) for key in CLASS_METRICS}
    names = ("stable", "starved_users", "out_of_coverage_users")
    health = {name: getattr(result, name) for name in names}
    rest = {"digest": result.digest, "warnings": result.warnings}
    rest |= {"chosen_options": result.chosen_options} if result.chosen_options else {}
    return {**metrics, **health, **rest, DISTRIBUTIONS: distributions(result)}


def _figure(record: Record, column: str) -> Any:
    name, _, part = column.partition(".")
    value = getattr(record, name)
    return getattr(value, part) if part and value is not None else value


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
