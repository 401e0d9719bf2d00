"""A slot as kernels see it, at a manager and at the controller. `views.py` says what each field is.

Roles write these records. A policy sees them through a view, which guards them.
"""

import numpy as np

from netmimo.arrays import Bools, Complexes, Floats, Ints
from netmimo.jit import ArrayRecord, inline
from netmimo.policies.interface.setup import Setup
from netmimo.radio.clusters import Clusters
from netmimo.radio.network import Network
from netmimo.radio.serving import Serving

# A price sinks without end while its station has little to send. This bounds the next burst.
MOST_BUDGETS_IN_A_SLOT = 200


class ControllerSlot(ArrayRecord):
    clusters: Clusters
    table: Floats
    level: Ints
    multiplier: Floats
    links: Complexes  # without a row unless the policy needs channels

    @classmethod
    def empty(cls, setup: Setup, table: Floats, with_links: bool) -> "ControllerSlot":
        network = setup.network
        level = np.zeros(network.users, dtype=np.int64)
        return cls(setup.clusters, table, level, 1 / network.budget_w, _links(setup, with_links))


class ManagerSlot(ArrayRecord):
    network: Network
    clusters: Clusters
    is_managed: Bools  # (clusters,)
    peak_w: float
    limit_w: Floats  # (stations,) the most that water-filling spends

    # What stations reported
    pattern: Ints
    level: Ints
    multiplier: Floats
    channel: Complexes
    links: Complexes  # without a row unless the policy needs all channels
    interference: Floats

    # Who is served
    serving: Serving
    counts: Ints  # how much of each of the next two is in use
    active: Ints
    users: Ints
    member: Ints

    # The policy's decisions, and what follows from them
    priority: Floats
    precoder: Complexes
    norms: Floats  # (users, positions) ‖w‖² at each serving station
    gain_per_w: Floats
    price_per_w: Floats
    most_sinr: Floats  # (users,) past which the backlog or `max_bps_per_hz` allows no more bits
    deficient: Ints  # (clusters,) users that zero forcing has had to leave out so far

    @classmethod
    def empty(cls, setup: Setup, managed: Ints, with_links: bool) -> "ManagerSlot":
        network, clusters = setup.network, setup.clusters
        users, stations, positions = network.users, network.stations, clusters.stations.shape[1]
        shape = (users, positions, network.antennas)
        return cls(
            network=network,
            clusters=clusters,
            is_managed=np.isin(np.arange(len(clusters)), managed),
            peak_w=setup.peak_w,
            limit_w=np.minimum(setup.peak_w, MOST_BUDGETS_IN_A_SLOT * network.budget_w),
            pattern=np.arange(stations),
            level=np.zeros(users, dtype=np.int64),
            multiplier=1 / network.budget_w,
            channel=np.zeros(shape, dtype=np.complex128),
            links=_links(setup, with_links),
            interference=np.zeros(users),
            serving=Serving.empty(users, positions),
            counts=np.zeros(2, dtype=np.int64),
            active=np.zeros(stations, dtype=np.int64),
            users=np.zeros(users, dtype=np.int64),
            member=np.zeros(users, dtype=np.int64),
            priority=np.zeros(users),
            precoder=np.zeros(shape, dtype=np.complex128),
            norms=np.zeros((users, positions)),
            gain_per_w=np.zeros(users),
            price_per_w=np.zeros(users),
            most_sinr=np.full(users, np.inf),
            deficient=np.zeros(len(clusters), dtype=np.int64),
        )


@inline
def active_clusters(slot: ManagerSlot) -> Ints:
    return slot.active[: slot.counts[0]]


@inline
def active_users(slot: ManagerSlot) -> Ints:
    return slot.users[: slot.counts[1]]


def _links(setup: Setup, wanted: bool) -> Complexes:
    users, links = setup.links.station.shape
    return np.zeros((users * wanted, links, setup.network.antennas), dtype=np.complex128)
