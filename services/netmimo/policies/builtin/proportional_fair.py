"""Proportional fair: the scheduler that maximises the sum of the logarithms of mean rates."""

from netmimo.arrays import Floats
from netmimo.policies.builtin.scheduler import Scheduler
from netmimo.policies.interface.base import Needs
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.views import ControllerView, ManagerView


class ProportionalFair(Scheduler):
    """Serves the set of users with the highest sum of rate over mean rate."""

    reads = ("pattern_search",)
    option_defaults = {"window_slots": 200}

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._weight = setup.load.relative_weight * setup.bits_per_nat / setup.scenario.slot_s

    @classmethod
    def needs(cls, setup: Setup) -> Needs:
        window_slots = cls.option(setup, "window_slots", 1, 1_000_000)
        return Needs(mean_rate_bps=True, mean_rate_slots=window_slots)

    def metric(self, view: ControllerView | ManagerView) -> Floats:
        return self._weight / view.mean_rate_bps
