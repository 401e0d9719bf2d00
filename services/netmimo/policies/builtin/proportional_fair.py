"""Proportional fair: the scheduler that maximises the sum of the logarithms of mean rates."""

from netmimo.arrays import Floats
from netmimo.policies.builtin.scheduler import Scheduler
from netmimo.policies.interface.base import Needs
from netmimo.policies.interface.options import Option
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.views import ControllerView, ManagerView


def _no_rivals(setup: Setup, needs: Needs) -> str | None:
    return "while no two users share a cluster" if setup.clusters.most_users == 1 else None


class ProportionalFair(Scheduler):
    """Serves the set of users with the highest sum of rate over mean rate."""

    reads = ("pattern_search",)
    _declared_options = {"window_slots": Option(200, idle=_no_rivals, between=(1, 1_000_000))}

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._weight = setup.load.relative_weight * setup.bits_per_nat / setup.scenario.slot_s

    @classmethod
    def needs(cls, setup: Setup) -> Needs:
        window_slots = cls.read_options(setup)["window_slots"]
        return Needs(mean_rate_bps=True, mean_rate_slots=window_slots)

    def metric(self, view: ControllerView | ManagerView) -> Floats:
        return self._weight / view.mean_rate_bps
