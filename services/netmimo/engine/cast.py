"""From a scenario to its roles, in any sharding. Both engines build theirs here."""

from functools import cached_property

import numpy as np

from netmimo.arrays import Ints
from netmimo.bs.stations import Stations
from netmimo.bsc.controller import Controller
from netmimo.cm.manager import Manager
from netmimo.engine.idle.facts import Facts
from netmimo.engine.idle.notices import idle_warnings, misleading_keys
from netmimo.engine.idle.rules import IdleKey, find_idle_keys
from netmimo.errors import NetmimoError, PolicyError
from netmimo.messages import Timetable
from netmimo.policies.base import Policy
from netmimo.policies.registry import find_policy
from netmimo.policies.setup import build_setup
from netmimo.results.checkpoint import Checkpoint
from netmimo.results.learned import start_from_learned
from netmimo.scenario.loader import embed_files, with_settings
from netmimo.scenario.schema import Scenario


class Cast:
    """Building one validates the scenario fully (InputError), and compiles nothing.

    It opens the files that the scenario names: a service calls `require_embedded` first.
    """

    def __init__(self, scenario: Scenario, policy: type[Policy] | None = None) -> None:
        if policy is None:
            policy = find_policy(scenario.policy.name)
        else:  # The result must not pass for a built-in policy's.
            scenario = with_settings(scenario, {"policy.name": f"local:{policy.__name__}"[:100]})
        self._policy = policy
        self.setup = build_setup(embed_files(scenario))
        policy.read_options(self.setup)
        self.needs = policy.needs(self.setup)
        self.timetable = Timetable(self.setup, self.needs)

    @cached_property
    def idle_keys(self) -> list[IdleKey]:
        return find_idle_keys(Facts(self.setup, self._policy, self.needs))

    @cached_property
    def warnings(self) -> list[str]:
        """All that is known to be doubtful before the first slot."""
        setup = self.setup
        return [
            *setup.inputs.warnings,
            *setup.network.warnings,
            *setup.load.warnings,
            *idle_warnings(self.idle_keys),
            *misleading_keys(Facts(setup, self._policy, self.needs), self.idle_keys),
        ]

    def split_stations(self, processes: int) -> list[Ints]:
        """Runs of stations, one for each of at most this many processes."""
        stations = self.setup.network.stations
        return np.array_split(np.arange(stations), min(processes, stations))

    def split_clusters(self, processes: int) -> list[Ints]:
        """Candidate clusters by their first station, for at most this many managers."""
        first = self.setup.clusters.stations[:, 0]
        parts = self.split_stations(1 if self.needs.all_channels else processes)
        return [np.flatnonzero(np.isin(first, part)) for part in parts]

    def stations(self, stations: Ints) -> Stations:
        return Stations(self.setup, self.needs, stations)

    def manager(self, clusters: Ints) -> Manager:
        return Manager(self._new_policy(), self.needs, clusters)

    def controller(self) -> Controller:
        return Controller(self._new_policy())

    def starting_point(self, fresh: Checkpoint) -> tuple[Checkpoint, list[str]]:
        """Where slot 0 starts, given the snapshots of new roles; and any warnings."""
        start, warnings = start_from_learned(self.setup, fresh)
        return start, [*self.warnings, *warnings]

    def _new_policy(self) -> Policy:
        try:
            return self._policy(self.setup)
        except NetmimoError:
            raise
        except Exception as error:
            raise PolicyError.caused(self.setup.scenario.policy.name, 0, error) from error
