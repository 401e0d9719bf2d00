"""From a scenario to its roles, in any sharding. Both engines build theirs here."""

import copy
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from netmimo.arrays import Ints, State
from netmimo.bs.sets import SetStations
from netmimo.bs.stations import Stations
from netmimo.bsc.controller import Controller, initial_table
from netmimo.bsc.cover_graph import exact_edges
from netmimo.bsc.sets import SetController
from netmimo.check.describe import Description, describe
from netmimo.check.estimate import Estimate, estimate, require_least_room, require_room
from netmimo.check.idle.facts import Facts
from netmimo.check.idle.inherited import mark_inherited
from netmimo.check.idle.notices import idle_warnings, misleading_keys
from netmimo.check.idle.rules import IdleKey, find_idle_keys
from netmimo.check.work import Work
from netmimo.cm.manager import Manager
from netmimo.cm.sets import SetManager
from netmimo.errors import PolicyError
from netmimo.messages import Timetable, one_manager
from netmimo.policies.building import build_policy, is_plug_in, misspellings, read_needs, setup_for
from netmimo.policies.interface.base import Policy
from netmimo.policies.interface.memory import Memory, following_rows, row_bytes
from netmimo.policies.interface.setup import Setup, renew_setup
from netmimo.policies.registry import find_policy
from netmimo.radio.network import Network
from netmimo.results.checkpoint import Checkpoint
from netmimo.results.learned import start_from_learned
from netmimo.results.result import Result
from netmimo.results.signalling import count_user_memory
from netmimo.results.summary import make_result
from netmimo.results.tally import measured_totals
from netmimo.scenario.loader import hold_files, with_settings
from netmimo.scenario.schema import Scenario


class Roles:
    """Building one validates the scenario fully (InputError), limits included.

    It opens the files that the scenario names: a service calls `require_embedded` first.
    """

    def __init__(
        self, scenario: Scenario, policy: type[Policy] | None = None, like: "Roles | None" = None
    ) -> None:
        """`like` holds those of a similar scenario, whose work need not be done again."""
        if policy is None:
            policy = find_policy(scenario.policy.name)
        else:  # The result must not pass for a built-in policy's.
            scenario = with_settings(scenario, {"policy.name": f"local:{policy.__name__}"[:100]})
        self.policy = policy
        similar = like.setup if like else None
        self._derive(setup_for(policy, hold_files(scenario), similar, require_least_room), like)
        self._learned_warnings = self._try_learned_state() if scenario.policy.start_from else []

    def renewed(self, network: Network) -> "Roles":
        """A copy whose roles are built on other gains or attachment."""
        other = copy.copy(self)
        other._derive(renew_setup(self.setup, network), self)
        return other

    def _derive(self, setup: Setup, like: "Roles | None") -> None:
        self.setup, policy = setup, self.policy
        policy.read_options(self.setup)
        self.needs = read_needs(policy, self.setup)
        self.timetable = Timetable(self.setup, self.needs)
        self.work = Work(self.setup, policy, self.needs)
        self._edges_by_method: dict[str, int | None] = {}
        if like and like.setup.clusters is self.setup.clusters:
            self._edges_by_method = like._edges_by_method

        require_room(self.work)
        if setup.scenario.policy.pattern_search == "exact":
            self.exact_edges()

    def exact_edges(self) -> int | None:
        """The steps in a search for a pattern. None if there is no search, or no exact one."""
        setup, known = self.setup, self._edges_by_method
        if setup.serving_sets or not self.work.searches:
            return None
        if (method := setup.scenario.policy.pattern_search) not in known:
            known[method] = exact_edges(setup.network, setup.clusters, method)
        return known[method]

    @cached_property
    def estimate(self) -> Estimate:
        return estimate(self.work, self.exact_edges())

    def try_policy(self) -> None:
        """Raise the InputError of a plug-in that refuses the scenario only as it is built."""
        if is_plug_in(self.policy):
            with suppress(PolicyError):  # That is the run's to report.
                self._new_policy()

    @cached_property
    def idle_keys(self) -> list[IdleKey]:
        return mark_inherited(
            find_idle_keys(Facts(self.setup, self.policy, self.needs)), self.setup.scenario
        )

    @cached_property
    def warnings(self) -> list[str]:
        """All that is known to be doubtful before the first slot."""
        setup = self.setup
        return [
            *misspellings(self.policy),
            *setup.inputs.warnings,
            *setup.network.warnings,
            *setup.load.warnings,
            *idle_warnings(self.idle_keys),
            *misleading_keys(Facts(setup, self.policy, self.needs), self.idle_keys),
            *self._learned_warnings,
        ]

    def describe(self) -> Description:
        """What `netmimo check` prints. It validates as fully as a run does (InputError)."""
        self.try_policy()
        return describe(self.setup, self.estimate, self.warnings)

    def split_stations(self, processes: int) -> list[Ints]:
        """Runs of stations, one for each of at most this many processes."""
        stations = self.setup.network.stations
        return np.array_split(np.arange(stations), min(processes, stations))

    def split_clusters(self, processes: int, station_processes: int = 1) -> list[Ints]:
        """Candidate clusters by their first station, for at most this many managers.

        Where it can, a manager takes whole shares of stations, and so hears from fewer processes.
        """
        first = self.setup.clusters.stations[:, 0]
        parts = self.split_stations(1 if one_manager(self.setup, self.needs) else processes)
        if len(shares := self.split_stations(station_processes)) > len(parts):
            groups = np.array_split(np.arange(len(shares)), len(parts))
            parts = [np.concatenate([shares[share] for share in group]) for group in groups]
        return [np.flatnonzero(np.isin(first, part)) for part in parts]

    def stations(self, stations: Ints) -> Stations:
        kind = SetStations if self.setup.serving_sets else Stations
        return kind(self.setup, self.needs, stations)

    def manager(
        self, clusters: Ints, following: Sequence[str] = (), policy: Policy | None = None
    ) -> Manager:
        kind = SetManager if self.setup.serving_sets else Manager
        return kind(self.setup, policy or self._new_policy(), self.needs, clusters, following)

    def controller(self) -> Controller:
        kind = SetController if self.setup.serving_sets else Controller
        return kind(self.setup, self._new_policy(), self.needs)

    def starting_point(self, fresh: Checkpoint) -> tuple[Checkpoint, list[str]]:
        """Where slot 0 starts, given the snapshots of new roles; and any warnings."""
        return start_from_learned(self.setup, fresh)[0], self.warnings

    def result(self, end: Checkpoint, following: Sequence[str], **facts: Any) -> Result:
        """`facts` are those that `make_result` takes."""
        chosen = {"chosen_options": self.policy._chosen_options(self.setup)}
        result = make_result(self.setup, self.needs, end, **facts).model_copy(update=chosen)
        if rows := following_rows(end.managers, following):
            totals, loads = measured_totals(end.stations)[1], result.signalling
            loads.update(count_user_memory(self.setup, self.needs, loads, totals, row_bytes(rows)))
        return result

    def hurried(self, pattern_slots: int, bulletin_slots: int) -> "Roles":
        """A copy in which patterns and bulletins, if they recur, come at least this often."""
        other, scenario, needs = copy.copy(self), self.setup.scenario, self.needs
        if pattern_slots < scenario.policy.pattern_period_slots < scenario.slots:
            scenario = with_settings(scenario, {"policy.pattern_period_slots": pattern_slots})
            other.setup = replace(self.setup, scenario=scenario)
        if bulletin_slots < needs.bulletin_slots < scenario.slots:
            other.needs = replace(needs, bulletin_slots=bulletin_slots)
        other.timetable = Timetable(other.setup, other.needs)
        return other

    def _try_learned_state(self) -> list[str]:
        """Lay `policy.start_from` over a new policy's state, without building the roles."""
        policy, stations = self._new_policy(), self.setup.network.stations
        memory, table = Memory(policy), initial_table(self.setup, policy)
        prices: State = {
            "station/multiplier": np.ones(stations),
            "station/age_slots": np.zeros(stations, dtype=np.int64),
        }
        fresh = Checkpoint(
            0,
            prices,
            memory.snapshot(with_users=True),
            {"table": table, **memory.snapshot(with_users=False)},
        )
        return start_from_learned(self.setup, fresh)[1]

    def _new_policy(self) -> Policy:
        return build_policy(self.policy, self.setup)
