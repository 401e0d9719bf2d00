"""One drawn scenario, and the runs that its properties share."""

from functools import cached_property
from random import Random
from typing import Any

import numpy as np

import netmimo
from benchmarks.properties.draws import LONG_SLOTS, scenario_of
from benchmarks.properties.files import Keys
from netmimo.engine.callbacks import Callbacks
from netmimo.engine.local import LocalEngine
from netmimo.engine.roles import Roles
from netmimo.results.checkpoint import Checkpoint

_WATCHED_SLOTS = 40
_NOT_OF_THE_RUN = {"scenario", "chosen_options", "warnings", "slots_per_s", "latency"}


class Case:
    def __init__(self, settings: Keys, most_keys: int | None = None) -> None:
        """`most_keys` limits how many of the settings are each left out for a run."""
        self.settings, self.most_keys = settings, most_keys
        self.random = Random(settings.get("seed", 0))
        self.roles = Roles(scenario_of(settings))
        self.setup, self.scenario = self.roles.setup, self.roles.setup.scenario
        self.long = self.scenario.slots >= LONG_SLOTS
        self.result = LocalEngine(self.roles).run(Callbacks())

    def run_with(self, changes: Keys) -> netmimo.Result:
        return netmimo.run(scenario_of(self.settings | changes))

    def warned(self, words: str) -> bool:
        return any(words in warning for warning in self.result.warnings)

    @cached_property
    def resumed(self) -> tuple[netmimo.Result, np.ndarray]:
        """The run again, through a checkpoint and with a record of each packet; and the
        (slots, stations) power in each of the last slots before that checkpoint."""
        scenario = scenario_of(self.settings | {"output.packet_records": True})
        first, cut = LocalEngine(Roles(scenario)), self.random.randrange(1, scenario.slots)
        power_w = []
        while first.slot < cut:
            first.step()
            if first.slot >= cut - _WATCHED_SLOTS:
                power_w.append(first.sample().power_w)
        saved = Checkpoint.from_bytes(first.checkpoint().to_bytes())
        return LocalEngine(Roles(scenario), saved).run(Callbacks()), np.array(power_w)


def figures(result: netmimo.Result) -> dict[str, Any]:
    return result.model_dump(mode="json", exclude=_NOT_OF_THE_RUN)
