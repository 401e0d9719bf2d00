"""What the standard schedulers share. They use only what a plug-in may.

As in today's networks, a station with anything to send uses a steady power, whatever the scale of
the metric. That is its peak limit, or the inverse of its multiplier if the mean budget binds first.
"""

import math
from dataclasses import replace

import numpy as np

from netmimo.arrays import Bools, Complexes, Floats, Ints
from netmimo.jit import lean
from netmimo.policies.interface.base import Needs, Policy
from netmimo.policies.interface.guard import like
from netmimo.policies.interface.needs import READINGS
from netmimo.policies.interface.reference import documented
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.views import ControllerView, ManagerView
from netmimo.policies.numerics.pairing import Pairing
from netmimo.policies.numerics.water_level import Basin, water_level
from netmimo.radio.clusters import Clusters, users_of

_BALANCING_STEPS = 2
_FREE = 1e-9  # a watt's price in priorities per peak, where only the peak limits power


@documented
class Scheduler(Policy):
    """The base of the standard schedulers. Override `metric`, and `needs` for its readings.

    It serves the set of users with the highest sum of metric × rate, by regularised zero forcing,
    and clusters stations likewise. The controller gets the readings that managers do.
    """

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        network, clusters = setup.network, setup.clusters
        self._peak_binds = bool(setup.peak_w <= network.budget_w.min() * (1 + 1e-9))
        self._busy_metric = np.zeros(network.users)
        self._joint = len(clusters) > network.stations
        self._most_sinr = math.expm1(min(setup.most_nats, 50.0))
        self._basin, self._pairing = Basin.empty(clusters.most_users), Pairing.empty(setup)
        self._member_cluster = np.repeat(np.arange(len(clusters)), np.diff(clusters.member_start))
        self._member_nats = _mean_nats(setup, clusters.stations[self._member_cluster])

    @classmethod
    def _complete_needs(cls, setup: Setup, stated: Needs) -> Needs:
        choice = len(setup.clusters) > setup.network.stations
        asked = stated.at_controller + (stated.at_managers if choice else ())
        return replace(
            stated,
            mean_interference=True,
            at_controller=tuple(name for name in READINGS if name in asked),
            idle_channels=stated.idle_channels and cls.precoders is not Scheduler.precoders,
            adaptive_pattern=stated.adaptive_pattern
            and (choice or cls.pattern is not Scheduler.pattern),
        )

    def metric(self, view: ControllerView | ManagerView) -> Floats:
        """(users,) what each user's rate is multiplied by: finite, not negative, in any unit.

        Both the controller and managers call it, so read only `level`, `slot` and the readings.
        The rows of empty queues are ignored.
        """
        raise ValueError("a Scheduler needs the method metric(self, view)")

    def grant(self, view: ManagerView, cap_w: Floats) -> tuple[Bools, Floats]:
        self._pairing.cap_w[:] = cap_w
        return self._pairing.choose(view), self._pairing.power_w

    def _worth(self, view: ControllerView | ManagerView) -> Floats:
        # A manager is told nothing of other managers' users, whose rows may be zero.
        with np.errstate(all="ignore"):
            metric = like(self._busy_metric, self.metric(view), "metric")
        self._busy_metric[...] = metric
        if (user := _keep_busy(view.level, self._busy_metric)) >= 0:
            raise ValueError(
                f"the metric of user {user} is {metric[user]}; it should be finite and not negative"
            )
        return self._busy_metric

    def pattern(self, view: ControllerView) -> Ints:
        # That with the highest sum of metric × the rate that mean gains promise.
        clusters = self.setup.clusters
        if not self._joint:
            return np.arange(len(clusters))
        worth = self._worth(view)[clusters.member_user] * self._member_nats
        gains = np.bincount(self._member_cluster, worth, len(clusters))
        return view.cheapest(-gains.astype(np.float64))

    def priorities(self, view: ManagerView) -> Floats:
        return self._worth(view)

    def precoders(self, view: ManagerView) -> Complexes:
        # Within a cluster under a peak limit, signals then move to stations with power to spare.
        cap_w = np.minimum(self.setup.peak_w, 1 / view.multiplier)
        self._pairing.expect_leaks(self.setup, view)
        granted, power_w = self.grant(view, cap_w)
        users = view.users[granted[view.users] & (power_w[view.users] > 0)]
        served, cost, slack = np.zeros_like(granted), 1 / cap_w, 1 + view.mean_interference
        served[users] = True
        slack += self._pairing.leak
        precoder = view.zero_forcing(served, cost, slack)
        if self._peak_binds and self._joint:
            for _ in range(_BALANCING_STEPS):
                cost = cost * _relief(view, users, power_w[users], precoder[users])
                precoder = view.zero_forcing(served, cost, slack)
        return precoder

    def powers(self, view: ManagerView, interference: Floats) -> Floats:
        if self._peak_binds:
            price_per_w = _FREE / self.setup.peak_w * view.priority + 1e-200
            return view.water_fill(interference, price_per_w)
        price_per_w = view.price_per_w.copy()
        floor = price_per_w * (1 + interference) / np.maximum(view.gain_per_w, 1e-200)
        terms = view.priority, floor, self._most_sinr
        _scale_prices(self.setup.clusters, view.active, *terms, self._basin, price_per_w)
        return view.water_fill(interference, price_per_w)


@lean
def _keep_busy(level: Ints, metric: Floats) -> int:
    """Zero the metric of empty queues. Returns a user whose metric is no good, or -1."""
    for user in range(level.size):
        if level[user] == 0:
            metric[user] = 0.0
        elif not 0 <= metric[user] < math.inf:
            return user
    return -1


def _mean_nats(setup: Setup, stations: Ints) -> Floats:
    """(members,) with matched filtering from a cluster, while all other stations send too."""
    network, users = setup.network, setup.clusters.member_user
    heard = network.gain_per_w * np.minimum(network.budget_w, setup.peak_w)
    inside = (heard[users[:, None], stations] * (stations >= 0)).sum(axis=1)
    outside = np.maximum(heard.sum(axis=1)[users] - inside, 0)
    return np.asarray(np.log1p(network.antennas * inside / (setup.snr_gap * (1 + outside))))


def _relief(view: ManagerView, users: Ints, power_w: Floats, precoder: Complexes) -> Floats:
    """(stations,) a discount on the watts of stations that send less than their cluster's busiest.

    A station's part of a stream falls with the square of its cost.
    """
    sent_w = power_w[:, None] * (precoder.real**2 + precoder.imag**2).sum(axis=2)
    load_w = np.bincount(view.serving[users].ravel() + 1, sent_w.ravel(), view.pattern.size + 1)[1:]
    busiest_w = np.full(view.pattern.max() + 1, 1e-200)
    np.maximum.at(busiest_w, view.pattern, load_w)
    return np.asarray(np.sqrt(np.maximum(load_w / busiest_w[view.pattern], 0.25)))


@lean
def _scale_prices(
    clusters: Clusters,
    active: Ints,
    priority: Floats,
    floor: Floats,
    most_sinr: float,
    basin: Basin,
    price_per_w: Floats,
) -> None:
    """So that water-filling spends, in Σ multiplier · power, 1 for each station of a cluster."""
    for cluster in active:
        rows, brim = 0, 1e-100
        for user in users_of(clusters, cluster):
            if floor[user] > 0 and priority[user] > 0:
                basin.user[rows], basin.weight[rows] = user, priority[user]
                basin.floor[rows], basin.depth[rows] = floor[user], floor[user] * most_sinr
                # Twice what the top rate takes, as the manager's own cut keeps a margin.
                brim = max(brim, 2 * floor[user] * (1 + most_sinr) / priority[user])
                rows += 1
        level = min(water_level(basin, rows, float(clusters.size[cluster])), brim)
        for user in basin.user[:rows]:
            price_per_w[user] /= level
