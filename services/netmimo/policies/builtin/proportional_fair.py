"""Proportional fair: the scheduler that maximises the sum of the logarithms of mean rates."""

import numpy as np

from netmimo.arrays import Bools, Floats
from netmimo.policies.builtin.scheduler import Scheduler
from netmimo.policies.interface.base import Needs
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.views import ControllerView, ManagerView
from netmimo.policies.numerics.pairing import Pairing


class ProportionalFair(Scheduler):
    """Serves the set of users with the highest sum of rate over mean rate."""

    reads = ("pattern_search",)
    option_defaults = {"window_slots": 200}

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._pairing = Pairing.empty(setup)
        self._weight = setup.load.relative_weight * setup.bits_per_nat / setup.scenario.slot_s

    @classmethod
    def needs(cls, setup: Setup) -> Needs:
        window_slots = cls.option(setup, "window_slots", 1, 1_000_000)
        return cls.asking_for(setup, "mean_rate_bps", mean_rate_slots=window_slots)

    def metric(self, view: ControllerView | ManagerView) -> Floats:
        # A manager is told nothing of other managers' users, whose rows may be zero.
        return np.asarray((view.level > 0) * self._weight / np.maximum(view.mean_rate_bps, 1))

    def grant(self, view: ManagerView, cap_w: Floats) -> tuple[Bools, Floats]:
        pairing = self._pairing
        pairing.cap_w[:] = cap_w
        return pairing.choose(view), pairing.power_w
