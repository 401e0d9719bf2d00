"""What every role knows before the first slot. It follows from the scenario alone."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netmimo.arrays import Complexes, Floats, Ints, read_only
from netmimo.errors import InputError
from netmimo.inputs.contents import Inputs
from netmimo.inputs.read import read_inputs
from netmimo.policies.interface.guard import freeze
from netmimo.policies.interface.reference import documented
from netmimo.radio.channels import Channels
from netmimo.radio.clusters import Clusters, find_clusters, lone_stations, require_cluster_size
from netmimo.radio.csi.model import CsiModel
from netmimo.radio.links import Links, find_links, find_set_links
from netmimo.radio.mcs import Rates, link_rates
from netmimo.radio.network import Counts, Network, build_network, count_network
from netmimo.scenario.csi_keys import has_reports
from netmimo.scenario.loader import pin_replay
from netmimo.scenario.schema import Scenario
from netmimo.traffic.load import Load, resolve_load

MAX_DENSE_CELLS = 64
MAX_COEFFICIENTS = 10_000_000
MAX_PACKET_RECORDS = 5_000_000

Admit = Callable[[Scenario, Counts, int], None]
"""May refuse a network by its counts and its coefficients a slot, before it is laid out."""


for _part in (Network, Clusters, Links, Load):
    documented(_part)


@documented
@dataclass(frozen=True)
class Setup:
    """What every role knows before the first slot. All of its arrays are read-only."""

    scenario: Scenario  # every key, such as `scenario.seed` and `scenario.slot_s`
    inputs: Inputs  # what the scenario's files held
    network: Network  # positions, mean gains and budgets
    clusters: Clusters  # the candidates, from which a pattern is chosen
    load: Load  # traffic and buffers
    serving_sets: bool = False  # the policy chooses those, and every cluster is a lone station
    full_cooperation: bool = False  # as the policy states

    def __post_init__(self) -> None:
        freeze(self)  # Records share these arrays with kernels.

    @cached_property
    def links(self) -> Links:
        """Which station each column of `view.links` belongs to."""
        if self.serving_sets:
            within_sites = self.scenario.network.cooperation == "site"
            return freeze(find_set_links(self.network, self.near_stations, within_sites))
        return freeze(find_links(self.network, self.clusters, self.near_stations))

    @cached_property
    def csi(self) -> CsiModel | None:
        """None unless the keys under `csi` act. Its fields are internal: see `error_variance`."""
        if not has_reports(self.scenario):
            return None
        return CsiModel(self.scenario, self.network, self.inputs.replay)

    def error_variance(self, slot: int | None = None) -> Floats:
        """(users, stations) the mean of abs(h - estimate)² at one antenna, in a slot or over all.

        It is scaled like `network.gain_per_w`, and leaves out the age that a backhaul adds.
        """
        gain_per_w = self.network.gain_per_w
        if not self.csi:
            return gain_per_w * self.scenario.channel.estimation_error
        users, stations = np.ogrid[: self.network.users, : self.network.stations]
        return gain_per_w * self.csi.error_share(slot, users, stations)

    def unknown_share(self, users: Ints, stations: Ints) -> Floats | float:
        """Of these links' mean gains, what their estimates miss in the mean slot: at most all."""
        if not self.csi:
            return self.scenario.channel.estimation_error
        return np.minimum(self.csi.error_share(None, users, stations), 1)

    @cached_property
    def error_share(self) -> float:
        """The share of its gain that an estimate misses, for the mean user's own station."""
        own = np.arange(self.network.users), self.network.station_of_user
        return float(np.mean(self.unknown_share(*own)))

    @cached_property
    def covariance(self) -> Complexes:
        """(users, links, antennas, antennas) the long-term mean of h hᴴ, to the stations in
        `links.station`. It is worked out when first read."""
        network, stations = self.network, self.links.station
        links = (
            np.arange(network.users),
            stations,
            np.take_along_axis(network.gain_per_w, stations, 1),
        )
        channels = Channels(self.scenario, *links, self.inputs.replay, network.scatter)
        return read_only(channels.covariance())

    @property
    def positions(self) -> int:
        """The most stations that serve one user."""
        return int(self.clusters.stations.shape[1])

    @property
    def near_stations(self) -> int:
        """How many of a user's strongest stations fade slot by slot."""
        least = self.positions if self.serving_sets else 1
        return _near_stations(self.scenario, self.network.stations, least)

    @cached_property
    def peak_w(self) -> float:
        """The limit on a station's watts in any one slot; infinite if there is none."""
        return self.scenario.network.peak_w(self.network.budget_w.max())

    @property
    def bits_per_nat(self) -> float:
        """Bits sent in a slot over the whole band, less overhead, for each nat of rate."""
        symbols = self.scenario.network.bandwidth_hz * self.scenario.slot_s
        return symbols * (1 - self.scenario.link.overhead_share) / math.log(2)

    @property
    def snr_gap(self) -> float:
        """The link carries about ln(1 + SINR / snr_gap) nats. It is 1 under `shannon`."""
        return self._rates.gap

    @property
    def most_nats(self) -> float:
        """The rate of the highest MCS, or of `channel.max_bps_per_hz`; otherwise infinite."""
        return self._rates.most_nats

    @cached_property
    def _rates(self) -> Rates:
        return link_rates(self.scenario)

    @property
    def levels_per_nat(self) -> float:
        """`bits_per_nat` in levels of backlog: with a buffer in packets, mean packets."""
        return self.bits_per_nat / self.load.level_bits

    @cached_property
    def arrivals_per_slot(self) -> Floats:
        """(users,) nominal load in levels a slot, kept positive so that it can be a scale."""
        arrivals = self.load.offered_bps * self.scenario.slot_s / self.load.level_bits
        return read_only(np.maximum(arrivals, max(0.01 * float(arrivals.mean()), 1e-9)))

    @property
    def outage_level(self) -> int:
        """A queue at this level or above is in outage."""
        return self.scenario.policy.outage_packets or (self.load.levels + 1) // 2

    @cached_property
    def cost_factor(self) -> Floats:
        """(users,) β over the mean β; under the cost `delay`, times the mean load over its own.

        The means leave idle users out, and are of loads rather than of their inverses, so that
        a user with little or no traffic does not rescale the others.
        """
        weight, arrivals, active = (
            self.load.relative_weight,
            self.arrivals_per_slot,
            self.load.offered_bps > 0,
        )
        if not active.any():
            return read_only(np.ones(weight.size))
        factor = weight / weight[active].mean()
        if self.scenario.policy.cost == "delay" and np.ptp(arrivals) > 0:  # Or it would only round.
            factor *= arrivals[active].mean() / arrivals
        # A full buffer stays at the top level. It counts as one, or it would crowd packets out.
        factor /= np.where(self.load.saturated, self.load.levels, 1)
        return read_only(np.where(active, factor, 1.0))

    @cached_property
    def queue_cost(self) -> Floats:
        """(users, levels + 1) the paper's β f(Q), in the scale of `cost_factor`."""
        level = np.arange(self.load.levels + 1.0)
        shape = level >= self.outage_level if self.scenario.policy.cost == "outage" else level
        return read_only(np.outer(self.cost_factor, shape))


def build_setup(
    scenario: Scenario,
    like: Setup | None = None,
    *,
    sets: bool = False,
    full: bool = False,
    admit: Admit | None = None,
) -> Setup:
    """Read the scenario's files and lay out its network. Raises InputError; compiles nothing.

    The candidate clusters of `like` are shared if they are the same, as in most sweeps.
    `sets` and `full` are the policy's: see `building.setup_for`.
    """
    inputs = read_inputs(scenario, lambda counted: _admit(scenario, counted, sets, full, admit))
    if replay := inputs.replay:
        scenario = pin_replay(scenario, lambda source: replay.file.sha256)
    network = build_network(scenario, inputs)
    clusters = _candidates(scenario, network, like, sets, full)
    load = resolve_load(scenario, inputs, network.users)
    return Setup(scenario, inputs, network, clusters, load, sets, full)


def renew_setup(setup: Setup, network: Network) -> Setup:
    """For the same stations and users, with other gains or attachment. Raises ValueError."""
    if network.gain_per_w.shape != setup.network.gain_per_w.shape:
        raise ValueError("a renewed network needs gains for the same users and stations")
    sets, full = setup.serving_sets, setup.full_cooperation
    clusters = _candidates(setup.scenario, network, setup, sets, full)
    return replace(setup, network=network, clusters=clusters)


def _candidates(
    scenario: Scenario, network: Network, like: Setup | None, sets: bool, full: bool
) -> Clusters:
    size = scenario.network.max_cluster_size
    if sets:
        return lone_stations(network, _set_size(scenario, network.site_of_station, full))
    if (
        like
        and not like.serving_sets
        and like.scenario.network.max_cluster_size == size
        and network.has_cells_of(like.network)
    ):
        return like.clusters
    return find_clusters(network, size)


def _set_size(scenario: Scenario, site_of_station: Ints, full: bool) -> int:
    within_sites = scenario.network.cooperation == "site"
    most = int(np.bincount(site_of_station).max()) if within_sites else len(site_of_station)
    return most if full else min(scenario.network.max_cluster_size, most)


def _near_stations(scenario: Scenario, stations: int, least: int) -> int:
    settings = scenario.network
    small = settings.interference == "auto" and stations <= MAX_DENSE_CELLS
    dense = small or settings.interference == "dense"
    return stations if dense else min(stations, max(settings.near_stations, least))


def _admit(scenario: Scenario, inputs: Inputs, sets: bool, full: bool, admit: Admit | None) -> None:
    """All that counts alone can refuse, before the slow work of laying the network out."""
    counts = count_network(scenario, inputs)
    if not sets:
        require_cluster_size(scenario.network.max_cluster_size)
    load = resolve_load(scenario, inputs, counts.users)
    link_rates(scenario)
    least = _set_size(scenario, counts.mounts.site, full) if sets else 1
    coefficients = counts.users * _near_stations(scenario, counts.stations, least) * counts.antennas
    if coefficients > MAX_COEFFICIENTS:
        raise InputError(
            f"network: users × stations × antennas is {coefficients:,} channel coefficients a "
            f"slot, over the limit of {MAX_COEFFICIENTS:,}; use fewer, or network.interference: "
            "sparse with fewer network.near_stations"
        )
    packets = float(load.packets_per_s.sum()) * scenario.slots * scenario.slot_s
    if scenario.output.packet_records and packets > MAX_PACKET_RECORDS:
        raise InputError(
            f"output.packet_records: the run has about {packets:,.0f} packets, over the limit of "
            f"{MAX_PACKET_RECORDS:,} records; use fewer slots"
        )
    if (outage_level := scenario.policy.outage_packets or 0) > load.levels:
        raise InputError(
            f"policy.outage_packets: {outage_level} is past the buffer of {load.levels}"
        )
    for number, outage in enumerate(scenario.backhaul.outages):
        key = f"backhaul.outages.{number}.station"
        if outage.station is not None and outage.role == "bsc":
            raise InputError(f"{key}: there is one controller, so leave the station out")
        if outage.station is not None and outage.station >= counts.stations:
            raise InputError(f"{key}: stations are numbered from 0 to {counts.stations - 1}")
    if admit:
        admit(scenario, counts, coefficients)
