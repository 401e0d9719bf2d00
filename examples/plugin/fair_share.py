"""A policy with state for each user: netmimo run --policy-file examples/plugin/fair_share.py"""

import numpy as np

import netmimo


class FairShare(netmimo.Policy):
    """Proportional fair, in clusters that form around the backlogged users who have had least."""

    option_defaults = {"window_slots": 100}

    def __init__(self, setup):
        super().__init__(setup)
        network, clusters = setup.network, setup.clusters
        self.user_memory["mean_nats"] = np.ones(network.users)

        # A member is one user of one candidate cluster. How much of what it hears is from there?
        self.cluster = np.repeat(np.arange(len(clusters)), np.diff(clusters.member_start))
        stations, gain = clusters.stations[self.cluster], network.gain_per_w[clusters.member_user]
        inside = np.take_along_axis(gain, stations, axis=1) * (stations >= 0)
        self.share = inside.sum(axis=1) / gain.sum(axis=1)

    def worth(self, level):
        return (level > 0) / (self.user_memory["mean_nats"] + 0.01)

    def pattern(self, view):
        clusters = self.setup.clusters
        gains = self.share * self.worth(view.level)[clusters.member_user]
        return view.cheapest(-np.bincount(self.cluster, gains, len(clusters)))

    def priorities(self, view):
        return self.worth(view.level)

    def learn(self, view, power_w, outcome):
        mean, users = self.user_memory["mean_nats"], view.users
        mean[users] += (outcome.rate_nats[users] - mean[users]) / self.options["window_slots"]
