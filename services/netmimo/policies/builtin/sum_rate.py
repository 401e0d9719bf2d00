"""What the paper's three baselines share: zero forcing, and water-filling for the sum rate."""

import numpy as np

from netmimo.arrays import Bools, Complexes, Floats, Ints
from netmimo.policies.interface.base import Policy
from netmimo.policies.interface.selection import (
    fitting_users,
    most_streams,
    select_semi_orthogonal,
    takes_all,
)
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.views import ManagerView


class SumRate(Policy):
    """Sees no queue, except that `policy.mute_empty` stops it sending to an empty one."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        network = setup.network
        self._mute_empty = setup.scenario.policy.mute_empty
        self._weight = setup.load.relative_weight / setup.load.relative_weight.mean()
        self._crowded, self._room = (
            not takes_all(setup),
            (most_streams(setup), fitting_users(setup)),
        )
        self._users = np.arange(network.users)
        self._everyone = np.ones(network.users, dtype=np.bool_)
        self._own_gain_per_w = network.gain_per_w[self._users, network.station_of_user]

    def priorities(self, view: ManagerView) -> Floats:
        return self._worth(view.level)

    def precoders(self, view: ManagerView) -> Complexes:
        if not self._crowded:
            return view.zero_forcing()
        home = self.setup.network.station_of_user
        own = (view.serving == home[:, None]).argmax(axis=1)
        return view.zero_forcing(self._take_turns(view.channel, own, view.priority))

    def _worth(self, level: Ints) -> Floats:
        return np.where(level > 0, self._weight, 0.0) if self._mute_empty else self._weight

    def _take_turns(self, channel: Complexes, own: Ints, worth: Floats) -> Bools:
        """The users to serve or null, given that channel[u, own[u]] is from u's own station."""
        if not self._crowded:
            return self._everyone
        setup, fading = self.setup, channel[self._users, own]
        return select_semi_orthogonal(
            setup.clusters, setup.network.stations, fading, self._own_gain_per_w, worth, *self._room
        )
