"""The local engine: one of each role in this process. `LocalEngine.step` is a whole slot."""

import copy
import time
from collections.abc import Callable
from functools import cached_property
from pathlib import Path

import numpy as np

from netmimo.engine.callbacks import Callbacks
from netmimo.engine.roles import Roles
from netmimo.engine.trial.verdict import Verdict, judge_by_trial
from netmimo.messages import Outcome
from netmimo.policies.interface.base import Policy
from netmimo.policies.interface.memory import MEMORY
from netmimo.policies.registry import load_policy_file
from netmimo.radio.network import Network
from netmimo.results.checkpoint import Checkpoint, join_shards
from netmimo.results.clock import SlotClock
from netmimo.results.fields import Sample
from netmimo.results.result import Result
from netmimo.results.summary import make_sample
from netmimo.scenario.schema import Scenario

_POLL_S = 0.1


def run(
    scenario: Scenario,
    *,
    policy: type[Policy] | str | Path | None = None,
    on_sample: Callable[[Sample], None] | None = None,
    on_slow: Callable[[str], None] | None = None,
) -> Result:
    """Run a scenario in this process. `netmimo.api.run` is the form for users."""
    if isinstance(policy, str | Path):
        policy = load_policy_file(policy)
    roles = Roles(scenario, policy)
    if on_slow and roles.estimate.slow:
        on_slow(roles.estimate.slow)
    return LocalEngine(roles).run(Callbacks(on_sample=on_sample) if on_sample else Callbacks())


class LocalEngine:
    def __init__(self, roles: Roles, resume: Checkpoint | None = None) -> None:
        self._build(roles)
        self.slot = 0
        self._clock = SlotClock(roles.setup.scenario)
        self._series: list[Sample] = []
        start, self._warnings = roles.starting_point(self.checkpoint())
        self.restore(resume or start)

    def _build(self, roles: Roles) -> None:
        self.roles, self._timetable = roles, roles.timetable
        self.stations = roles.stations(*roles.split_stations(1))
        self.manager = roles.manager(roles.split_clusters(1)[0])
        self.controller = roles.controller()
        self._has_user_memory = bool(self.manager.user_rows())

    @cached_property
    def verdict(self) -> Verdict:
        return judge_by_trial(self.roles)

    def step(self) -> Outcome:
        stations, manager, controller, slot = (
            self.stations,
            self.manager,
            self.controller,
            self.slot,
        )

        queues = stations.begin(slot)
        pattern = None if queues is None else controller.select(slot, queues)
        answer = stations.hear(manager.plan(slot, stations.measure(pattern)))
        while not isinstance(answer, Outcome):
            answer = stations.respond(manager.refine(answer))

        if self._timetable.outcomes and (update := manager.learn(answer)) is not None:
            controller.absorb(slot, update)
        if self._timetable.bulletin_due(slot):
            bulletin = stations.bulletin()
            update = manager.adapt(slot, bulletin)
            controller.user_rows = manager.user_rows()
            controller.adapt(slot, bulletin)
            if update is not None:
                controller.absorb(slot, update)
        elif self._has_user_memory:
            controller.user_rows = manager.user_rows()
        self.slot += 1
        return answer

    def run(self, callbacks: Callbacks) -> Result:
        """Run on to the scenario's last slot, or until told to stop."""
        _ = self.verdict  # Before the policy has had a slot in which to change its globals.
        clock, slots = self._clock, self.roles.setup.scenario.slots
        sample_slot = self._timetable.next_sample(self.slot)
        polled_s = saved_s = time.monotonic()
        stopping = False
        while self.slot < slots and not stopping:
            clock.start()
            self.step()
            if wait_s := clock.stop():
                time.sleep(wait_s)
            now_s = time.monotonic()
            polling = now_s - polled_s > _POLL_S
            if polling:
                polled_s, stopping = now_s, callbacks.should_stop()
            if self.slot == sample_slot or stopping:
                callbacks.on_sample(self.sample())
                sample_slot = self._timetable.next_sample(self.slot)
            if (
                polling
                and callbacks.on_checkpoint
                and now_s - saved_s > callbacks.checkpoint_every_s
            ):
                callbacks.on_checkpoint(self.checkpoint())
                saved_s = time.monotonic()
        return self.result()

    def sample(self) -> Sample:
        """Add a point to the time series, for the slots since the last one."""
        potential = self.controller.mean_potential()
        self._series.append(
            make_sample(self.roles.setup, self.slot, self.stations.gauge(), potential)
        )
        return self._series[-1]

    def checkpoint(self) -> Checkpoint:
        stations = join_shards([self.stations.snapshot()])
        return Checkpoint(self.slot, stations, self.manager.snapshot(), self.controller.snapshot())

    def restore(self, checkpoint: Checkpoint) -> None:
        self.stations.restore(checkpoint.stations)
        self.manager.restore(checkpoint.managers)
        self.controller.restore(checkpoint.controller)
        self.controller.user_rows = self.manager.user_rows()
        self.slot = checkpoint.slot

    def renew(self, network: Network) -> None:
        """Between slots, build the roles anew on other gains or attachment, and carry their state
        over. Raises ValueError, and changes nothing, if that state does not fit."""
        saved, renewed = self.checkpoint(), copy.copy(self)
        # Rows for members may keep their shape, and yet come to stand for other users.
        keeps = saved.controller["table"].size or any(k.startswith(MEMORY) for k in saved.managers)
        homes = network.station_of_user, self.roles.setup.network.station_of_user
        if keeps and not np.array_equal(*homes):
            name = self.roles.setup.scenario.policy.name
            raise ValueError(f"the state of {name} cannot follow a user to another station")
        renewed._build(self.roles.renewed(network))
        renewed.restore(saved)
        vars(self).update(vars(renewed))

    def result(self) -> Result:
        """The result so far. Its series holds only the samples that this engine took."""
        return self.roles.result(
            self.checkpoint(),
            self.verdict.following,
            engine="local",
            slots_per_s=self._clock.slots_per_s,
            latency=self._clock.latency(),
            series=list(self._series),
            warnings=[*self.verdict.warnings, *self._warnings],
        )
