"""Measurements that look inside a run. Each answers with the rows of a tidy table."""

import time
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from netmimo.arrays import Complexes, Floats
from netmimo.engine.local import LocalEngine
from netmimo.engine.roles import Roles
from netmimo.policies.builtin.queue_aware import QueueAware
from netmimo.policies.interface.base import Needs
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.views import ManagerView
from netmimo.scenario.schema import Scenario
from netmimo.studies.sweeps.measure import measure
from netmimo.studies.tasks.task import Answer

PAPERS_SLOT = 500
MOST_LEAD_PACKETS = 6

_SHOWN = ("mean_queue_packets", "drop_rate", "power_share", "max_power_share")
_SAMPLE_EVERY_SLOTS = 8


def convergence(scenario: Scenario) -> Answer:
    """Means since the first slot, and the potentials, at slots that double."""
    engine = LocalEngine(Roles(scenario))
    memory = engine.manager.policy.memory
    doubling = (PAPERS_SLOT * 2**power // 4 for power in range(30))
    rows: list[dict[str, Any]] = []
    potentials = []
    for stop in [*(slot for slot in doubling if slot <= scenario.slots // 2), scenario.slots]:
        while engine.slot < stop:
            engine.step()
        recent = engine.sample().mean_queue_packets
        rows.append({"slot": stop, **_shown(engine), "recent_queue_packets": recent})
        if "potential" in memory:
            potentials.append(memory["potential"].copy())
    for row, potential in zip(rows, potentials, strict=False):
        # Most candidate clusters are never chosen: weigh each by its use over the whole run.
        use = memory["visits"].sum(axis=1)
        knots = (use @ potential / use.sum())[1:]
        row |= {f"potential_{knot}": float(value) for knot, value in enumerate(knots, 1)}
        row["potential_error"] = float(
            (use @ abs(potential - potentials[-1])).sum() / (use @ potentials[-1]).sum()
        )
    return {"rows": rows}


def cpu_time(scenario: Scenario) -> Answer:
    """Of a whole slot: the scheme's decisions, and the channels and queues that all share."""
    engine = LocalEngine(Roles(scenario))
    for _ in range(scenario.first_measured_slot + 1):
        engine.step()
    slots, started_s = scenario.slots - engine.slot, time.thread_time()
    for _ in range(slots):
        engine.step()
    return {"rows": [{"cpu_s_per_slot": (time.thread_time() - started_s) / slots}]}


def contraction(scenario: Scenario) -> Answer:
    """How often the paper's S has a norm below 1, under the patterns that its policy chooses."""
    engine = LocalEngine(Roles(scenario, _Watched))
    for _ in range(scenario.slots):
        engine.step()
    policy, result = engine.manager.policy, engine.result()
    assert isinstance(policy, _Watched)
    measured_slots = scenario.slots - scenario.first_measured_slot
    row = {
        "best_weights": float(np.mean([max(abs(np.linalg.eigvals(s))) < 1 for s in policy.seen])),
        "equal_weights": float(np.mean([s.sum(axis=1).max() < 1 for s in policy.seen])),
        "settled": 1 - result.qsiwfa.unsettled_slots / measured_slots,
    }
    return {"rows": [row]}


def interference_matrix(channel: Complexes, clusters: list[tuple[Any, Any]]) -> Floats:
    """S[i, j]: what user i hears of user j in another cluster, for each unit that j receives.

    `channel` is (users, stations, antennas), and a cluster is (its stations, its users).
    """
    matrix = np.zeros((len(channel), len(channel)))
    for stations, users in clusters:
        from_cluster = channel[:, stations].reshape(len(channel), -1)
        matrix[:, users] = abs(from_cluster @ np.linalg.pinv(from_cluster[users])) ** 2
        matrix[np.ix_(users, users)] = 0
    return matrix


class _Watched(QueueAware):
    """Decides as the paper's policy does, and notes S, for which it needs every link."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.seen: list[Floats] = []

    @classmethod
    def needs(cls, setup: Setup) -> Needs:
        return replace(super().needs(setup), all_channels=True)

    def precoders(self, view: ManagerView) -> Complexes:
        measuring = view.slot >= self.setup.scenario.first_measured_slot
        if measuring and view.slot % _SAMPLE_EVERY_SLOTS == 0 and view.links is not None:
            channel = np.take_along_axis(view.links, self.setup.links.of_station[:, :, None], 1)
            clusters = [(cluster.stations, cluster.users) for cluster in view.clusters()]
            self.seen.append(interference_matrix(channel, clusters))
        return super().precoders(view)


def example(scenario: Scenario) -> Answer:
    """How often pattern 1 is in force, by how far the queues of users 2 and 4 lead the others."""
    engine = LocalEngine(Roles(scenario))
    index = engine.roles.setup.clusters.index
    first = [index[0, 1], index[0, 1], index[2, 3], index[2, 3]]
    slots: Counter[int] = Counter()
    chosen: Counter[int] = Counter()
    now = engine.stations.gauge()
    for slot in range(scenario.slots):
        one, two, three, four = now["user/queued"].tolist()
        engine.step()
        now = engine.stations.gauge()
        if slot >= scenario.first_measured_slot:
            lead = max(-MOST_LEAD_PACKETS, min(two + four - one - three, MOST_LEAD_PACKETS))
            slots[lead] += 1
            chosen[lead] += now["station/pattern"].tolist() == first
    overall = _shown(engine)
    return {
        "rows": [
            {"lead_packets": lead, "slots": count, "first_pattern": chosen[lead] / count, **overall}
            for lead, count in sorted(slots.items())
        ]
    }


def _shown(engine: LocalEngine) -> dict[str, Any]:
    metrics = measure(engine.result())
    return {name: metrics[name] for name in _SHOWN}
