"""What the paper's three baselines share: zero forcing, and water-filling for the sum rate."""

import numpy as np

from netmimo.arrays import Bools, Complexes, Floats, Ints
from netmimo.jit import kernel
from netmimo.policies.base import Policy
from netmimo.policies.setup import Setup
from netmimo.policies.views import ManagerView
from netmimo.radio.precoding import squared


class SumRate(Policy):
    """Sees no queue, except that `policy.mute_empty` stops it sending to an empty one."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        network = setup.network
        self._mute_empty = setup.scenario.policy.mute_empty
        self._weight = setup.load.weight / setup.load.weight.mean()
        self._crowded = np.bincount(network.station_of_user).max() > network.antennas
        self._users = np.arange(network.users)
        self._everyone = np.ones(network.users, dtype=np.bool_)
        self._own_gain_per_w = network.gain_per_w[self._users, network.station_of_user]

    def priorities(self, view: ManagerView) -> Floats:
        return self._worth(view.level)

    def precoders(self, view: ManagerView) -> Complexes:
        if not self._crowded:
            return view.zero_forcing()
        home = self.setup.network.station_of_user
        own = (self.setup.clusters.stations[view.pattern[home]] == home[:, None]).argmax(axis=1)
        return view.zero_forcing(self._take_turns(view.channel, own, view.priority))

    def _worth(self, level: Ints) -> Floats:
        return np.where(level > 0, self._weight, 0.0) if self._mute_empty else self._weight

    def _take_turns(self, channel: Complexes, own: Ints, worth: Floats) -> Bools:
        """The users to serve or null, given that channel[u, own[u]] is from u's own station."""
        if not self._crowded:
            return self._everyone
        clusters = self.setup.clusters
        return _choose_users(
            channel[self._users, own],
            self._own_gain_per_w,
            worth,
            clusters.member_start[: self.setup.network.stations + 1],
            clusters.member_user,
        )


@kernel
def _choose_users(
    channel: Complexes, mean_gain: Floats, worth: Floats, user_start: Ints, station_users: Ints
) -> Bools:
    """At a station with more users than antennas, semi-orthogonal selection on the fading alone.

    Each pick is the user with the most fading gain outside the span of those picked before. All
    users' fading has one distribution, so near and far users get the same share of the slots.
    Overwrites `channel`, which is (users, antennas).
    """
    antennas = channel.shape[1]
    chosen = np.zeros(worth.size, dtype=np.bool_)
    for station in range(user_start.size - 1):
        users = station_users[user_start[station] : user_start[station + 1]]
        if users.size <= antennas:
            for user in users:
                chosen[user] = True
            continue
        for _ in range(antennas):
            best, best_score = -1, 0.0
            for user in users:
                if not chosen[user] and worth[user] > 0 and mean_gain[user] > 0:
                    score = 0.0
                    for a in range(antennas):
                        score += squared(channel[user, a]) / mean_gain[user]
                    if score > best_score:
                        best, best_score = user, score
            if best < 0:
                break
            chosen[best] = True
            for user in users:
                if not chosen[user]:
                    along = 0j
                    for a in range(antennas):
                        along += channel[user, a] * channel[best, a].conjugate()
                    along *= 1 / (best_score * mean_gain[best])
                    for a in range(antennas):
                        channel[user, a] -= along * channel[best, a]
    return chosen
