"""A policy in plain NumPy. Try it: netmimo run --policy-file examples/plugin/longest_queue.py"""

import numpy as np

import netmimo


class LongestQueue(netmimo.Policy):
    """Clusters stations around long queues, and nulls only the users that have packets."""

    option_defaults = {"exponent": 0.5}

    def __init__(self, setup):
        super().__init__(setup)
        clusters, gain = setup.clusters, setup.network.gain_per_w
        # share[c, u]: how much of all that user u hears comes from cluster c, if u is in it.
        self.share = np.zeros((len(clusters), setup.network.users))
        for number, stations in enumerate(clusters.stations):
            inside = stations[stations >= 0]
            members = np.isin(setup.network.station_of_user, inside)
            self.share[number] = members * gain[:, inside].sum(axis=1) / gain.sum(axis=1)

    def pattern(self, view):
        return view.cheapest(-(self.share * view.level).sum(axis=1))

    def priorities(self, view):
        return view.level ** self.options["exponent"]

    def precoders(self, view):
        return view.zero_forcing(nulled=view.select_users() & (view.level > 0))
