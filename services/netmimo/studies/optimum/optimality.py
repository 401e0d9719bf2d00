"""The bound, the exact optimum and simulated policies side by side on one small network."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from netmimo.arrays import Floats
from netmimo.engine.local import run
from netmimo.policies.building import setup_for
from netmimo.policies.interface.base import Policy
from netmimo.policies.registry import find_policy
from netmimo.results.result import Result
from netmimo.scenario.loader import with_settings
from netmimo.scenario.schema import Scenario
from netmimo.studies.intervals import estimate
from netmimo.studies.optimum.bound import Scope, lower_bound, scope_of
from netmimo.studies.optimum.decomposition import Decomposition, measure_decomposition
from netmimo.studies.optimum.exact import Optimum, solve_exact
from netmimo.studies.optimum.optimal_policy import optimal_policy

# These keys define the optimum, so they count even where a policy ignores them.
_SOLVED_FOR = ("policy.cost has no effect", "policy.drop_penalty has no effect")
LEARNERS = ("queue-aware-joint", "queue-aware")
_BATCHES = 20
_NORMAL_95 = 1.96


@dataclass(frozen=True)
class Entry:
    name: str
    mean_cost: float
    """β f(Q) for each user, plus the drop penalty if the scenario has one."""
    mean_queue_packets: float
    drop_rate: float
    power_over_budget: list[float]
    cost_ci95: float | None = None
    """From the solver's channel samples."""
    queue_ci95_packets: float | None = None
    """From batch means: another seed would be another network."""
    queue_excess: float | None = None
    """As a share of the simulated optimal policy's mean queue, on the same random numbers."""
    excess_ci95: float | None = None


@dataclass(frozen=True)
class Optimality:
    bound_packets: float
    bound_ci95_packets: float
    entries: list[Entry]
    """The optimum as solved, its policy as simulated, then the others."""
    decomposition: Decomposition
    multiplier_per_w: list[float]
    warnings: list[str]


def measure_optimality(
    scenario: Scenario,
    policies: Sequence[str] = LEARNERS,
    samples: int = 4_000,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Optimality:
    """`progress` is told the slots simulated, and the slots in all."""
    # Options belong to the scenario's own policy, and each run learns from nothing.
    shared = {"policy.start_from": None, "output.samples": 400}
    bare = scenario.model_copy(
        update={"policy": scenario.policy.model_copy(update={"options": {}})}
    )
    rivals = [
        with_settings(scenario if name == scenario.policy.name else bare, {"policy.name": name})
        for name in policies
    ]
    for rival in rivals:  # Fail before the long part.
        kind = find_policy(rival.policy.name)
        kind.needs(setup_for(kind, rival))
    optimum = solve_exact(scenario, samples)
    partitions = all(scope_of(rival) == Scope.CLUSTERS for rival in rivals)
    bound = lower_bound(scenario, Scope.CLUSTERS if partitions else Scope.FULL)
    results: list[Result] = []

    def simulate(case: Scenario, policy: type[Policy] | None = None) -> Result:
        done, total = len(results) * case.slots, (len(rivals) + 1) * case.slots
        return run(case, policy=policy, on_sample=lambda now: progress(done + now.slot, total))

    results.append(simulate(with_settings(bare, shared), optimal_policy(optimum)))
    for rival in rivals:
        results.append(simulate(with_settings(rival, {"output.samples": 400})))
    solved = Entry(
        "optimal, solved",
        optimum.mean_cost,
        optimum.mean_queue_packets,
        optimum.drop_rate,
        (optimum.mean_power_w / optimum.network.setup.network.budget_w).tolist(),
        cost_ci95=_NORMAL_95 * optimum.standard_error,
    )
    names = ["optimal, simulated", *policies]
    simulated = [_entry(n, r, results[0], optimum) for n, r in zip(names, results, strict=True)]
    return Optimality(
        bound.mean_queue_packets,
        _NORMAL_95 * bound.standard_error_packets,
        [solved, *simulated],
        measure_decomposition(optimum),
        optimum.multiplier_per_w.tolist(),
        optimum.warnings
        + [
            f"{n}: {w}"
            for n, r in zip(names, results, strict=True)
            for w in r.warnings
            if not w.startswith(_SOLVED_FOR)
        ],
    )


def _entry(name: str, result: Result, optimal: Result, optimum: Optimum) -> Entry:
    network = optimum.network
    drops = network.arrivals_per_slot * [user.drop_rate for user in result.users]
    queue, best = _batch_means(result), optimal.mean_queue_packets
    paired = result is not optimal and best > 0
    return Entry(
        name,
        result.mean_cost + float((drops * network.drop_cost).mean()),
        result.mean_queue_packets,
        result.drop_rate,
        [station.mean_power_w / station.budget_w for station in result.stations],
        queue_ci95_packets=_ci95(queue),
        queue_excess=result.mean_queue_packets / best - 1 if paired else None,
        excess_ci95=_ci95((queue - _batch_means(optimal)) / best) if paired else None,
    )


def _batch_means(result: Result) -> Floats:
    """Empty if the run is too short for batches that outlast a queue's memory."""
    first = result.scenario.first_measured_slot
    means = np.array([point.mean_queue_packets for point in result.series if point.slot > first])
    packets = result.packets.arrived * (1 - first / result.slots_run) / len(result.users)
    if means.size < _BATCHES or packets < 20 * _BATCHES:
        return np.zeros(0)
    return np.array([batch.mean() for batch in np.array_split(means, _BATCHES)])


def _ci95(batches: Floats) -> float | None:
    return estimate(batches.tolist()).ci95 if batches.size else None
