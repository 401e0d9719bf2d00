"""Round robin: users take turns, whatever their channels."""

import numpy as np

from netmimo.arrays import Bools, Floats
from netmimo.policies.builtin.scheduler import Scheduler
from netmimo.policies.interface.base import Needs
from netmimo.policies.interface.options import Option
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.views import ControllerView, ManagerView


def _one_at_a_time(setup: Setup, needs: Needs) -> str | None:
    at_once = min(setup.network.antennas, np.bincount(setup.network.station_of_user).max())
    return "while a station serves one user at a time anyway" if at_once == 1 else None


class RoundRobin(Scheduler):
    """Each station serves its busy users in turn, a few at a time and at equal powers."""

    reads = ("pattern_search",)
    _declared_options = {"antenna_share": Option(0.5, idle=_one_at_a_time, between=(0, 1))}

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        network = setup.network
        self._streams = max(round(self.options["antenna_share"] * network.antennas), 1)
        self._share_w = np.zeros(network.users)

    def metric(self, view: ControllerView | ManagerView) -> Floats:
        return np.ones(view.level.size)

    def grant(self, view: ManagerView, cap_w: Floats) -> tuple[Bools, Floats]:
        """The turn moves along each station's list of busy users, by its streams in each slot."""
        home = self.setup.network.station_of_user
        busy = view.users[view.level[view.users] > 0]
        busy = busy[np.argsort(home[busy], kind="stable")]
        place = np.arange(busy.size) - home[busy].searchsorted(home[busy])
        wait = (place - view.slot * self._streams) % np.bincount(home[busy])[home[busy]]
        users = busy[wait < self._streams]
        self._share_w[:] = 0
        self._share_w[users] = cap_w[home[users]] / np.bincount(home[users])[home[users]]
        return self._share_w > 0, self._share_w

    def powers(self, view: ManagerView, interference: Floats) -> Floats:
        """With these priorities, water-filling gives each user its share."""
        users = view.users[view.gain_per_w[view.users] > 0]
        floor_w = (1 + interference[users]) / view.gain_per_w[users]
        view.priority[users] = (self._share_w[users] + floor_w) * view.price_per_w[users]
        return super().powers(view, interference)
