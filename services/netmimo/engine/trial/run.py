"""The first slots of a run, with the controller and managers in forked processes."""

from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netmimo.arrays import Bools, State, copy_state
from netmimo.bsc.controller import Controller
from netmimo.cm.manager import Manager
from netmimo.engine.roles import Roles
from netmimo.engine.trial.process import FailedError, RoleProcess, own_marks, shared_marks
from netmimo.errors import PolicyError
from netmimo.messages import ClusterReport, Outcome, Plan, Powers, SetOutcome
from netmimo.policies.interface.memory import copy_rows, following_rows
from netmimo.results.checkpoint import Checkpoint, join_managers, join_shards

SLOTS = 40
_CONTROLLER = "controller"


class Arrangement(NamedTuple):
    """How a trial departs from the local engine."""

    apart: bool = False  # every role has a process of its own
    managers: int = 1
    restart: bool = False  # half-way, new roles go on from a checkpoint
    following: tuple[str, ...] = ()


@dataclass
class Record:
    decisions: list[NDArray[Any]] = field(default_factory=list)
    error: str = ""
    first: State = field(default_factory=dict)  # the managers' state before the first slot
    shards: list[State] = field(default_factory=list)  # and each one's after the last
    own_marks: list[dict[str, bytes]] = field(default_factory=list)  # at the start and the end
    shared_marks: list[dict[str, bytes]] = field(default_factory=list)

    def matches(self, other: "Record") -> bool:
        """Up to rounding, which may follow the length of a vector."""
        return (self.error, len(self.decisions)) == (other.error, len(other.decisions)) and all(
            one.shape == two.shape
            and (np.array_equal(one, two) or np.allclose(one, two, 1e-7, 1e-15, equal_nan=True))
            for one, two in zip(self.decisions, other.decisions, strict=True)
        )


def run_trial(roles: Roles, arrangement: Arrangement) -> Record:
    """Raises AbandonedError or MissingKernelError."""
    with ExitStack() as processes:
        trial = _Run(roles, arrangement, processes)
        try:
            trial.run()
        except (FailedError, PolicyError) as error:
            trial.record.error = str(error) or "it failed"
    return trial.record


class _Run:
    """Like the services, it gives each manager the rows of its own clusters and no others."""

    def __init__(self, roles: Roles, arrangement: Arrangement, processes: ExitStack) -> None:
        self._roles, self._arrangement, self._processes = roles, arrangement, processes
        self._stations = roles.stations(*roles.split_stations(1))
        # Taking turns by station makes the most users change managers.
        turn = roles.setup.clusters.stations[:, 0] % arrangement.managers
        self._shares = {
            f"manager {n}": np.flatnonzero(turn == n) for n in range(arrangement.managers)
        }
        self._hosts: dict[str, RoleProcess] = {}
        self.record = Record()

    def run(self) -> None:
        record, slots = self.record, min(SLOTS, self._roles.setup.scenario.slots)
        self._open()
        fresh = Checkpoint(
            0,
            join_shards([self._stations.snapshot()]),
            self._call("manager 0", "snapshot"),
            self._call(_CONTROLLER, "snapshot"),
        )
        first = self._roles.starting_point(fresh)[0]
        self._stations.restore(first.stations)
        self._restore(first.managers, first.controller)
        record.first = first.managers
        self._mark()
        for slot in range(slots):
            if self._arrangement.restart and slot == slots // 2:
                saved = self._snapshot()
                self._open()
                self._restore(*saved)
            self._run_slot(slot)
        self._mark()
        for state in self._snapshot():
            record.decisions += [state[key] for key in sorted(state)]

    def _open(self) -> None:
        self._processes.close()
        builders: dict[str, Any] = {_CONTROLLER: self._roles.controller}
        for name, share in self._shares.items():
            builders[name] = partial(self._roles.manager, share, self._arrangement.following)
        for group in [[name] for name in builders] if self._arrangement.apart else [list(builders)]:
            host = self._processes.enter_context(closing(RoleProcess(builders)))
            self._hosts |= dict.fromkeys(group, host)

    def _call(self, role: str, method: Any, *arguments: Any) -> Any:
        return self._hosts[role].call(role, method, *arguments)

    def _restore(self, managers: State, controller: State) -> None:
        self._start = managers
        self._rows = copy_state(following_rows(managers, self._arrangement.following))
        self._call(_CONTROLLER, "restore", controller)
        for name in self._shares:
            self._call(name, "restore", managers)

    def _snapshot(self) -> tuple[State, State]:
        self.record.shards = shards = [self._call(name, "snapshot") for name in self._shares]
        controller = self._call(_CONTROLLER, "snapshot")
        # The order of updates in flight follows the managers'. The table will show their effect.
        controller["in_flight"] = controller["in_flight"][np.lexsort(controller["in_flight"].T)]
        if len(shards) == 1 and not (self._arrangement.apart or self._arrangement.restart):
            return shards[0], controller
        return join_managers(self._start, shards, self._rows), controller

    def _mark(self) -> None:
        marks: dict[str, bytes] = {}
        for role in (_CONTROLLER, "manager 0"):
            for name, mark in self._call(role, own_marks).items():
                marks[name] = marks.get(name, b"") + mark
        self.record.own_marks.append(marks)
        self.record.shared_marks.append(self._call(_CONTROLLER, shared_marks))

    def _run_slot(self, slot: int) -> None:
        stations, timetable = self._stations, self._roles.timetable
        queues, pattern = stations.begin(slot), None
        if queues is not None:
            pattern = self._call(_CONTROLLER, _with_rows, self._rows, "select", slot, queues)
        report = stations.measure(pattern)
        home = self._roles.setup.network.station_of_user
        sets = self._roles.setup.serving_sets
        cluster = np.arange(report.multiplier.size) if sets else report.pattern
        managed = {name: np.isin(cluster, share) for name, share in self._shares.items()}
        served = {name: own[home] for name, own in managed.items() if own.any()}
        outcome = self._run_rounds(slot, report, managed, served)
        updates = [
            self._call(name, "learn", _own_outcome(users, outcome))
            for name, users in served.items()
            if timetable.outcomes
        ]
        bulletin = stations.bulletin() if timetable.bulletin_due(slot) else None
        if bulletin:
            updates += [self._call(name, "adapt", slot, bulletin) for name in self._shares]
        for name, users in served.items() if self._rows else ():
            copy_rows(self._rows, self._call(name, Manager.user_rows), np.flatnonzero(users))
        if bulletin:
            self._call(_CONTROLLER, _with_rows, self._rows, "adapt", slot, bulletin)
        for update in filter(None, updates):
            self._call(_CONTROLLER, "absorb", slot, update)

    def _run_rounds(
        self, slot: int, report: ClusterReport, managed: dict[str, Bools], served: dict[str, Bools]
    ) -> Outcome:
        setup, stations = self._roles.setup, self._stations
        plans = [
            self._call(name, "plan", slot, self._share(report, managed[name], users), self._rows)
            for name, users in served.items()
        ]
        precoder = _merged(served, [plan.precoder for plan in plans])
        serving = report.pattern
        if not setup.serving_sets:
            serving = setup.clusters.stations[report.pattern[setup.network.station_of_user]]
        precoder[serving < 0] = 0
        powers = _all_powers(served, [plan.powers for plan in plans])
        answer = stations.hear(Plan(precoder, powers))
        while not isinstance(answer, Outcome):
            parts = [self._call(name, "refine", _only(own, answer)) for name, own in served.items()]
            answer = stations.respond(powers := _all_powers(served, parts))
        self.record.decisions += [report.pattern.copy(), precoder, powers.power_w]
        return answer

    def _share(self, report: ClusterReport, stations: Bools, users: Bools) -> ClusterReport:
        heard = users
        if self._roles.setup.serving_sets:
            used = np.isin(np.arange(stations.size), report.pattern[users])
            heard = users | np.r_[used, False][report.pattern].any(axis=1)
            stations = stations | used
        rows = {
            name: _only(users if name == "channel" else heard, array, name == "mean_rate_bps")
            for name, array in report._asdict().items()
            if array is not None and name not in ("pattern", "multiplier")
        }
        multiplier = np.where(stations, report.multiplier, 1 / self._roles.setup.network.budget_w)
        return report._replace(multiplier=multiplier, **rows)


def _with_rows(controller: Controller, rows: State, method: str, *arguments: Any) -> Any:
    controller.user_rows = rows
    return getattr(controller, method)(*arguments)


def _own_outcome(users: Bools, outcome: Outcome) -> Outcome:
    sent_w: list[Any] = [outcome.power_w] if isinstance(outcome, SetOutcome) else []
    return type(outcome)(*(_only(users, part) for part in (*outcome, *sent_w)))


def _only(users: Bools, array: NDArray[Any], filling: float = 0) -> NDArray[Any]:
    kept = np.full_like(array, filling)
    kept[users] = array[users]
    return kept


def _merged(served: dict[str, Bools], parts: list[NDArray[Any]]) -> NDArray[Any]:
    whole = np.zeros_like(parts[0])
    for users, part in zip(served.values(), parts, strict=True):
        whole[users] = part[users]
    return whole


def _all_powers(served: dict[str, Bools], parts: list[Powers]) -> Powers:
    power_w = _merged(served, [part.power_w for part in parts])
    return Powers(power_w, all(part.settled for part in parts))
