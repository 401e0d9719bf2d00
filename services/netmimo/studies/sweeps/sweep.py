"""Sweeps and comparisons: many runs on the same random numbers, with confidence intervals."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from netmimo.arguments import checked
from netmimo.scenario.loader import ScenarioLike, as_scenario
from netmimo.studies.folder import claim_folder
from netmimo.studies.sweeps.entrants import PolicyChoice
from netmimo.studies.sweeps.fields import BOUND
from netmimo.studies.sweeps.measure import bound_task, make_row, run_task
from netmimo.studies.sweeps.plan import DEFAULT_SEEDS, Plan, plan_sweep
from netmimo.studies.sweeps.result import SWEEP_FILES, SweepResult, summarise
from netmimo.studies.tasks.store import Execution, complete
from netmimo.traffic.models import FULL_BUFFER

USUAL_POLICIES = (
    "fca",
    "static",
    "static+mute",
    "greedy",
    "greedy+mute",
    "max-weight",
    "max-weight+options.exponent=0.4",
    "queue-aware",
    "queue-aware-plus",
)


@checked
def sweep(
    scenario: ScenarioLike | None = None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    policies: Sequence[PolicyChoice] | PolicyChoice = (),
    seeds: int | Iterable[int] = DEFAULT_SEEDS,
    against: str | None = None,
    bound: bool = False,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
) -> SweepResult:
    """Run every policy at every combination of the values in `vary`, once for each seed.

    The scenario is a Scenario, a dict, a preset's name or a path.
    `vary` maps dotted scenario keys to values. A policy is a name, a local `FILE.py[:Class]` or a
    class; a text may go on with `+mute` or `+KEY=VALUE` for keys under `policy`. Differences are
    paired with the policy `against`. `seeds` is a list, or a count from the scenario's seed.
    `bound` adds the lower bound on the mean queue. With a folder `out`, each run is saved as it
    finishes and is not run again, and the tables and the plot go there too. The runs use `workers`
    processes (by default one for each core), or the Dask cluster at `scheduler`.
    """
    execution = Execution(out=out, workers=workers, scheduler=scheduler, on_progress=on_progress)
    plan = plan_sweep(
        as_scenario(scenario), vary, seeds, policies, against=against, local_files=True
    )
    result = run_plan(plan, execution, bound)
    if out is not None:
        result.save(out)
    return result


@checked
def compare(
    scenario: ScenarioLike | None = None,
    policies: Sequence[PolicyChoice] | PolicyChoice = USUAL_POLICIES,
    *,
    bound: bool = True,
    **options: Any,
) -> SweepResult:
    """Policies side by side: a `sweep` that varies nothing else, and takes the same options."""
    return sweep(scenario, policies=policies, bound=bound, **options)


def run_plan(plan: Plan, execution: Execution, bound: bool = False) -> SweepResult:
    if execution.out is not None:
        claim_folder(execution.out, SWEEP_FILES)
    if slow := plan.slow:
        execution.on_note(slow)
    runs = plan.runs
    tasks = [run_task(run) for run in runs]
    queues = any(point.scenario.traffic.models != {FULL_BUFFER} for point in plan.points)
    bounds = [bound_task(run) for run in runs] if bound and queues else []
    answers = complete([*bounds, *tasks], execution)
    rows = [make_row(run, answers[task.key]) for run, task in zip(runs, tasks, strict=True)]
    for row, task in zip(rows, bounds, strict=False):
        found = answers[task.key]
        row[BOUND] = found["packets"]
        row["bound_standard_error_packets"] = found["standard_error_packets"]
        row["warnings"] = [*row["warnings"], *found["warnings"]]
    return summarise(plan, rows)
