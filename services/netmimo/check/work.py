"""How much of each kind of work and storage a run takes, counted before anything is allocated.

`estimate.py` has the price of each kind. A plug-in counts as the built-in policy it derives from.
"""

import math
from dataclasses import dataclass

import numpy as np

from netmimo.policies.interface.base import Needs, Policy
from netmimo.policies.interface.setup import Setup
from netmimo.radio.replay import held_shape
from netmimo.traffic.load import BLOCK_SLOTS

Amounts = dict[str, float]
_WINDOW_STATIONS = 16
_WINDOW_CROWD = 400  # Clusters for each station, past which a window only gets smaller.


@dataclass(frozen=True)
class Work:
    setup: Setup
    policy: type[Policy]
    needs: Needs

    @property
    def searches(self) -> bool:
        method = self.setup.scenario.policy.pattern_search
        return self.policy.may_read("pattern_search", method) and not self.setup.serving_sets

    def storage(self, exact_edges: int) -> Amounts:
        setup, scenario, load = self.setup, self.setup.scenario, self.setup.load
        users, stations = setup.network.users, setup.network.stations
        members, size = setup.clusters.member_user.size, setup.clusters.stations.shape[1]
        packets_per_slot = float(load.packets_per_s.sum()) * scenario.slot_s
        queued = 0.0
        if load.in_bytes:  # As if buffers were half full.
            fitting = load.levels * load.level_bits * load.packets_per_s.sum() / 2
            queued = min(
                users * fitting / max(load.offered_bps.sum(), 1), packets_per_slot * scenario.slots
            )
        streams = self._streams
        return {
            "process": 1,
            "gain": users * stations,
            "station pair": stations**2,
            "cluster": len(setup.clusters),
            "member": members * size * (self._is("PricedPolicy") or self._is("Greedy")),
            "coefficient": self._coefficients,
            "wave": self._coefficients * self._waves,
            "replayed coefficient": self._held_replay,
            "reported coefficient": self._coefficients * self._reports_links,
            "beam coefficient": users * size * setup.network.antennas * setup.serving_sets,
            "interferer": self._heard_pairs,
            "wmmse row": self._is("Wmmse")
            * streams
            * min(streams, setup.near_stations)
            * self._width,
            "knot": members * self._knots,
            "plotted level": self._plotted_levels,
            "joint entry": self._joint_entries,
            "level": users * (load.levels + 1),
            "packet in hand": packets_per_slot * BLOCK_SLOTS + queued,
            "packet record": self._records,
            "sample value": self._samples * (users / 4 + 3 * stations + load.levels),
            "edge": exact_edges,
        }

    def start(self, exact_edges: int | None) -> Amounts:
        """What is done once, before the first slot or after the last."""
        setup = self.setup
        windows = self._windows(exact_edges)
        return {
            "start": 1,
            "start gain": setup.network.users * setup.network.stations,
            "start wave": self._coefficients * self._waves,
            "start replay": self._replayed,
            "start record": self._records,
            "start station": setup.network.stations,
            "start cluster": len(setup.clusters),
            "start greedy cluster": len(setup.clusters) * self._is("Greedy"),
            "start edge": exact_edges or 0,
            "start window": windows,
            "start window, by cluster": windows
            * min(len(setup.clusters) / setup.network.stations, _WINDOW_CROWD),
            "start state": setup.clusters.member_user.size * self._knots + self._joint_entries,
        }

    def slots(self, exact_edges: int | None) -> Amounts:
        """What is done over all the slots."""
        setup, scenario, needs = self.setup, self.setup.scenario, self.needs
        network, slots = setup.network, scenario.slots
        users, members, size = network.users, setup.clusters.member_user.size, self._size
        patterns = 1 / scenario.policy.pattern_period_slots if needs.adaptive_pattern else 1 / slots
        bulletins = 1 / needs.bulletin_slots if needs.bulletin_slots else 0
        bulletins *= not scenario.policy.frozen
        drawn, streams, width = self._drawn, self._streams, self._width
        nulled = min(users / network.stations, network.antennas) * size
        forcing = (streams * min(nulled, users) if setup.serving_sets else users * nulled) * width
        hearers = min(streams, streams * setup.near_stations / network.stations * size**0.5)
        options = self.policy.read_options(setup) if self._is("Wmmse") else {}
        steps = options["iterations"] + 1 if "iterations" in options else 0
        local = setup.serving_sets and not setup.full_cooperation
        each = {
            "slot": 1,
            "faulty slot": scenario.backhaul != type(scenario.backhaul)(),
            "outage": len(scenario.backhaul.outages),
            "user": users,
            "fading": drawn,
            "drawn wave": drawn * self._waves,
            "reported link": self._coefficients * self._reports_links,
            "coupling": self._heard_pairs * size * network.antennas,
            "interference": self._heard_pairs * size,
            "forcing": forcing,
            "neighbour's link": streams
            * min(3 * size / network.stations, 1)
            * users
            * size
            * local,
            "cluster cost": patterns * members * self._is("QueueAware"),
            "joint cost": patterns * members * self._is("QueueAwareJoint"),
            "drift cost": patterns * members * size * self._is("PricedPolicy") * self.searches,
            "greedy trial": patterns * forcing * size * self._is("Greedy"),
            "greedy station": patterns * network.stations * size * self._is("Greedy"),
            "wmmse row": steps * streams * hearers * width * (1 + width / nulled / 2),
            "wmmse factor": steps * min(streams, network.stations / size) * width**3,
            "solved level": bulletins * users * setup.load.levels * self._is("QueueAwarePlus"),
            "bulletin": bulletins,
            "exact step": patterns * (exact_edges or 0),
            "window": patterns * self._windows(exact_edges),
            "packet": float(setup.load.packets_per_s.sum()) * scenario.slot_s,
        }
        amounts = {kind: amount * slots for kind, amount in each.items()}
        return amounts | {
            "user's block": users * -(-slots // BLOCK_SLOTS),
            "sample": self._samples,
            "sampled level": self._samples * self._plotted_levels,
        }

    def _is(self, name: str) -> bool:
        return any(
            kind.__name__ == name and kind.__module__.startswith("netmimo.policies.")
            for kind in self.policy.__mro__
        )

    def _windows(self, exact_edges: int | None) -> float:
        """About how many the search is cut into. Larger clusters leave room for smaller ones."""
        if exact_edges is not None or not self.searches:
            return 0
        clusters, stations = len(self.setup.clusters), self.setup.network.stations
        if stations <= _WINDOW_STATIONS and clusters < 10 * stations:
            return 1
        clusters_each = 45 * min(60 * stations / clusters, 1) ** 0.45  # Measured on hexagons.
        return float(max(stations / 3.5, clusters / clusters_each))

    @property
    def _size(self) -> float:
        """Of a cluster or serving set in use."""
        if self.setup.serving_sets:
            return self.setup.positions
        return float(self.setup.clusters.size.max()) if self.policy.cooperates else 1.0

    @property
    def _width(self) -> float:
        return self._size * self.setup.network.antennas

    @property
    def _waves(self) -> int:
        channel = self.setup.scenario.channel
        return 0 if channel.speed_m_per_s is None or channel.replay else channel.waves

    @property
    def _replayed(self) -> int:
        replay = self.setup.inputs.replay
        return math.prod(replay.shape) if replay else 0

    @property
    def _held_replay(self) -> int:
        """The blocks in hand, two more while one is checked, and a file that is not mapped."""
        if not (replay := self.setup.inputs.replay):
            return 0
        places, *block = held_shape(replay)
        return (places + 2) * math.prod(block) + (0 if replay.file.mapped else 2 * self._replayed)

    @property
    def _coefficients(self) -> float:
        return self.setup.network.users * self.setup.near_stations * self.setup.network.antennas

    @property
    def _reports_links(self) -> bool:
        return self.needs.all_channels or self.needs.controller_channels or self.setup.serving_sets

    @property
    def _streams(self) -> float:
        """Users with a precoder in a slot. A policy that sees queues spares the empty ones."""
        setup, network = self.setup, self.setup.network
        crowd = np.bincount(network.station_of_user)
        busy = 1.0
        if self.needs.queues:
            # A user needs this many nats a slot, and gets about two when it is served.
            needed = float(setup.arrivals_per_slot.mean()) / setup.levels_per_nat
            # Queues start empty, which a short run still shows.
            arrived = (
                float(setup.load.packets_per_s.mean())
                * setup.scenario.slot_s
                * setup.scenario.slots
            )
            busy = min(max(needed / 2, 0.15), 1.0) * arrived / (arrived + 2)
        return float(np.minimum(crowd * busy, network.antennas).sum())

    @property
    def _heard_pairs(self) -> float:
        return self._streams**2 * self.setup.near_stations / self.setup.network.stations

    @property
    def _drawn(self) -> float:
        """Coefficients of fading in a slot: only those that are reported or heard are drawn."""
        setup, needs, network = self.setup, self.needs, self.setup.network
        skips_idle = needs.queues and not needs.idle_channels
        reported = (self._streams if skips_idle else network.users) * self._size
        reported += needs.controller_channels * float(setup.links.reach.sum())
        reported += needs.all_channels * network.users * setup.near_stations
        sending = 1 - np.exp(-self._streams * self._size / network.stations)
        heard = self._streams * setup.near_stations * float(sending)
        estimates = 1 + bool(setup.scenario.channel.estimation_error)
        return (reported * estimates + heard) * network.antennas

    @property
    def _records(self) -> float:
        scenario = self.setup.scenario
        packets = float(self.setup.load.packets_per_s.sum()) * scenario.slot_s * scenario.slots
        return packets * scenario.output.packet_records

    @property
    def _samples(self) -> int:
        return min(self.setup.scenario.slots, self.setup.scenario.output.samples)

    @property
    def _knots(self) -> int:
        levels, resolution = self.setup.load.levels, self.setup.scenario.policy.resolution
        return (-(-levels // resolution) + 1) * self._is("QueueAware")

    @property
    def _plotted_levels(self) -> int:
        plots = self._is("QueueAware") or self._is("QueueAwarePlus")
        return self.setup.clusters.member_user.size * (self.setup.load.levels + 1) * plots

    @property
    def _joint_entries(self) -> float:
        if not self._is("QueueAwareJoint"):
            return 0
        return float(
            np.sum((self.setup.load.levels + 1.0) ** np.diff(self.setup.clusters.member_start))
        )
