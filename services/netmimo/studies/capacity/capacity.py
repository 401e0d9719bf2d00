"""The capacity of several policies, searched side by side so that no worker waits."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from netmimo.arguments import checked
from netmimo.errors import InputError
from netmimo.policies.interface.setup import build_setup
from netmimo.scenario.loader import ScenarioLike, as_scenario
from netmimo.scenario.schema import Scenario
from netmimo.studies.capacity.axis import Axis, make_axis
from netmimo.studies.capacity.criterion import DEFAULT_CRITERION, Criterion, read_criterion
from netmimo.studies.capacity.result import CAPACITY_FILES, CapacityResult
from netmimo.studies.capacity.track import Track
from netmimo.studies.folder import claim_folder
from netmimo.studies.sweeps.entrants import PolicyChoice
from netmimo.studies.sweeps.measure import make_row, run_task
from netmimo.studies.sweeps.plan import DEFAULT_SEEDS, Plan, plan_sweep
from netmimo.studies.sweeps.result import gather_warnings, summarise
from netmimo.studies.tasks.process_pool import Crew
from netmimo.studies.tasks.store import Execution, complete

_LEAST_PACKETS = 100


@checked
def capacity(
    scenario: ScenarioLike | None = "xr",
    policies: Sequence[PolicyChoice] | PolicyChoice = (),
    *,
    vary: str = "users",
    criterion: str = DEFAULT_CRITERION,
    between: Iterable[float] | None = None,
    seeds: int | Iterable[int] = DEFAULT_SEEDS,
    against: str | None = None,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
) -> CapacityResult:
    """For each policy, the most users a cell or the most load that meets a criterion.

    `vary` is `users`, `load`, or any dotted key that holds a number and makes things harder as it
    rises. The search stays `between` two limits, and its answer does not depend on the scenario's
    own value. The `criterion` bounds a column of a sweep, as in `p95_delay_s<=0.05`. The other
    arguments are those of `sweep`, but the total that `on_progress` is given grows as it goes on.
    """
    execution = Execution(out=out, workers=workers, scheduler=scheduler, on_progress=on_progress)
    chosen = as_scenario(scenario)
    axis, goal = make_axis(chosen, vary, between), read_criterion(criterion, chosen)
    result = find_capacities(
        plan_search(chosen, axis, seeds, policies, against), axis, goal, execution
    )
    if out is not None:
        result.save(out)
    return result


def plan_search(
    scenario: Scenario,
    axis: Axis,
    seeds: int | Iterable[int],
    policies: Sequence[PolicyChoice] | PolicyChoice,
    against: str | None,
) -> Plan:
    """A point for each policy, at the scenario's value. A key without effect has no capacity."""
    start = scenario.with_settings(axis.settings(axis.value(axis.own_rung)))
    plan = plan_sweep(start, None, seeds, policies, against=against, local_files=True)
    # Keys at their defaults are never reported, so a neighbour of the start is checked too.
    near = axis.own_rung + 1 if axis.own_rung + 1 in axis.rungs else axis.own_rung - 1
    beside = {key: [value] for key, value in axis.settings(axis.value(near)).items()}
    points = plan_sweep(start, beside, 1, policies, local_files=True).points
    for own, other in zip(plan.points, points, strict=True):
        idle = [each for each in (*own.idle_keys, *other.idle_keys) if each.key == axis.name]
        if reasons := [each.warning for each in idle if each.warning]:
            raise InputError(f"{own.label}: {reasons[0]}, so raising it finds no capacity")
    return plan


def find_capacities(
    plan: Plan, axis: Axis, criterion: Criterion, execution: Execution
) -> CapacityResult:
    if execution.out is not None:
        claim_folder(execution.out, CAPACITY_FILES)
    if slow := next((p for p in plan.points if p.estimate and p.estimate.slow), None):
        assert slow.estimate
        execution.on_note(f"{slow.label}: {slow.estimate.slow}. A search makes many such runs.")
    tracks = [Track(point, axis, criterion, plan.seeds) for point in plan.points]
    with closing(Crew()) as crew:
        _run(tracks, replace(execution, crew=crew))

    rungs = sorted({rung for track in tracks for rung in track.points})
    whole = replace(
        plan,
        vary={axis.name: [axis.value(rung) for rung in rungs]},
        points=[track.points[rung] for rung in rungs for track in tracks if rung in track.points],
    )
    rows = [row for track in tracks for rows in track.rows.values() for row in rows]
    reference = tracks[plan.policies.index(plan.reference)]
    return CapacityResult(
        vary=axis.name,
        criterion=str(criterion),
        reference=plan.reference,
        capacities=[track.capacity(reference) for track in tracks],
        sweep=summarise(whole, rows),
        warnings=[
            *plan.warnings,
            *["One seed gives no confidence intervals."] * (len(plan.seeds) == 1),
            *_few_packets(plan.scenario, criterion),
            *(doubt for track in tracks for doubt in track.doubts()),
            *gather_warnings(whole, [row for track in tracks for row in track.telling_rows]),
        ],
    )


def _few_packets(scenario: Scenario, criterion: Criterion) -> list[str]:
    load = build_setup(scenario).load
    measured_s = (scenario.slots - scenario.first_measured_slot) * scenario.slot_s
    rates = load.packets_per_s[np.isfinite(load.budget_s) & (load.packets_per_s > 0)]
    packets = rates.min(initial=np.inf) * measured_s
    if not criterion.metric.endswith("satisfied_share") or packets > _LEAST_PACKETS:
        return []
    return [
        f"A user has only about {packets:.0f} packets after the warm-up, too few to tell whether "
        "99% are on time. Use more slots."
    ]


def _run(tracks: list[Track], execution: Execution) -> None:
    before = 0
    rounds = replace(
        execution,
        on_progress=lambda done, total: execution.on_progress(before + done, before + total),
        on_note=cache(execution.on_note),  # Every round would say the same.
    )
    while wanted := [(track, *each) for track in tracks for each in track.wanted()]:
        tasks = [run_task(run) for _, _, run in wanted]
        answers = complete(tasks, rounds)
        before += len(answers)
        for (track, rung, run), task in zip(wanted, tasks, strict=True):
            track.rows[rung].append(make_row(run, answers[task.key]))
