"""Which users a station serves in a slot, when it cannot or should not serve them all."""

import numpy as np

from netmimo.arrays import Bools, Complexes, Floats, Ints
from netmimo.jit import inline, kernel
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.slots import ManagerSlot, active_clusters
from netmimo.radio.clusters import Clusters, stations_of, users_of
from netmimo.radio.precoding import squared


def most_streams(setup: Setup) -> int:
    """That one station sends in a slot."""
    share = setup.scenario.policy.stream_share or 1
    return max(int(share * setup.network.antennas + 1e-9), 1)


def fitting_users(setup: Setup) -> int:
    """A station with no more users than this nulls them all, whatever their queues."""
    return setup.network.antennas * (setup.scenario.policy.stream_share is None)


def takes_all(setup: Setup) -> bool:
    return bool(np.bincount(setup.network.station_of_user).max() <= fitting_users(setup))


@kernel
def select_by_priority(slot: ManagerSlot, streams: int, fitting: int) -> Bools:
    """At each station, the highest in priority × ln(1 + ‖h‖²)."""
    chosen, score = np.zeros(slot.level.size, dtype=np.bool_), np.zeros(slot.level.size)
    antennas = slot.channel.shape[2]
    for cluster in active_clusters(slot):
        for station in stations_of(slot.clusters, cluster):
            users = users_of(slot.clusters, station)  # Cluster b is station b alone.
            for user in users:
                strength = 0.0
                for j in range(slot.channel.shape[1]):
                    for a in range(antennas):
                        strength += squared(slot.channel[user, j, a])
                score[user] = slot.priority[user] * np.log1p(strength)
            for _ in range(min(streams, users.size)):
                best = -1
                for user in users:
                    if not chosen[user] and (best < 0 or score[user] > score[best]):
                        best = user
                chosen[best] = users.size <= fitting or score[best] > 0
    return chosen


@kernel
def select_semi_orthogonal(
    clusters: Clusters,
    stations: int,
    channel: Complexes,
    mean_gain: Floats,
    worth: Floats,
    streams: int,
    fitting: int,
) -> Bools:
    """At each station, on the fading alone. Overwrites `channel`, which is (users, antennas).

    Each pick is the user with the most fading gain outside the span of those picked before. All
    users' fading has one distribution, so near and far users get the same share of the slots.
    """
    antennas = channel.shape[1]
    chosen = np.zeros(worth.size, dtype=np.bool_)
    for station in range(stations):
        users = users_of(clusters, station)
        if users.size <= fitting:
            for user in users:
                chosen[user] = True
            continue
        for _ in range(streams):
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
            _project_away(channel, users, chosen, best, best_score * mean_gain[best])
    return chosen


@inline
def _project_away(channel: Complexes, users: Ints, chosen: Bools, best: int, norm: float) -> None:
    for user in users:
        if not chosen[user]:
            along = 0j
            for a in range(channel.shape[1]):
                along += channel[user, a] * channel[best, a].conjugate()
            along *= 1 / norm
            for a in range(channel.shape[1]):
                channel[user, a] -= along * channel[best, a]
