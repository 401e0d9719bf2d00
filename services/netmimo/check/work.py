"""How much of each kind of work and storage a run takes, counted before anything is allocated.

`estimate.py` has the price of each kind. A plug-in counts as the built-in policy it derives from.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netmimo.arrays import Floats
from netmimo.check.activity import busy_shares
from netmimo.policies.interface.base import Needs, Policy
from netmimo.policies.interface.setup import Setup
from netmimo.policies.numerics.peak import PEAK_STEPS
from netmimo.radio.fading import turns_per_slot
from netmimo.radio.replay import held_shape
from netmimo.radio.spatial.fading import knot_slots
from netmimo.scenario.csi_keys import has_reports
from netmimo.scenario.schema import LinkSettings, Scenario
from netmimo.traffic.load import BLOCK_SLOTS

Amounts = dict[str, float]
_PRECODING = (
    *("forcing", "selection", "scheduled slot", "scheduled forcing", "paired weight"),
    *("paired trial", "priced slot", "steered weight", "steered factor", "wmmse row"),
    *("wmmse matrix", "wmmse factor", "neighbour's link", "local product", "local factor"),
    *("common product", "common inverse"),
)
_USUAL_ROUNDS = 8  # of QSIWFA
_MOST_SPARED = 64  # neighbours that a user-centric beam steers round
_WINDOW_STATIONS = 16
_WINDOW_CROWD = 400  # Clusters for each station, past which a window only gets smaller.
_USUAL_RAYS = 270  # of a link under 3GPP's fading


def plane_waves(scenario: Scenario) -> int:
    """In each coefficient of Rayleigh fading."""
    channel = scenario.channel
    drawn = channel.fading == "rayleigh" and not channel.replay
    return channel.waves if drawn and channel.speed_m_per_s is not None else 0


def ray_storage(scenario: Scenario, coefficients: float, antennas: int) -> Amounts:
    summed = coefficients * _sums_rays(scenario)
    return {"ray": summed / antennas * _USUAL_RAYS, "sum of rays": summed}


def _sums_rays(scenario: Scenario) -> bool:
    return scenario.channel.fading == "3gpp" and not scenario.channel.replay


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
            **ray_storage(scenario, self._coefficients, setup.network.antennas),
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
            "start ray": self._rays_at_start,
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
        forcing = users * nulled * width
        rounds = min(scenario.backhaul.max_rounds, _USUAL_ROUNDS)
        peaked = setup.peak_w < math.inf
        links = [link for _, link in scenario.backhaul if isinstance(link, LinkSettings)]
        faulty = bool(scenario.backhaul.outages) or any(x.delay_slots or x.loss for x in links)
        each = {
            "slot": 1,
            "faulty slot": faulty,
            "late user": users * faulty,
            "outage": len(scenario.backhaul.outages),
            "user": users,
            "fading": drawn,
            "drawn wave": drawn * self._waves,
            "summed ray": self._summed_rays(drawn),
            "reported link": self._coefficients * self._reports_links,
            "coupling": self._heard_pairs * size * network.antennas,
            "interference": self._heard_pairs * rounds,
            "round": rounds,
            "filled stream": streams * rounds,
            "stream at a peak": streams * rounds * size * peaked,
            "channel": users * width,
            "block": streams * (scenario.link.model == "nr"),
            **self._precoding(),
            "cluster cost": patterns * members * self._is("QueueAware"),
            "joint cost": patterns * members * self._is("QueueAwareJoint"),
            "drift cost": patterns * members * size * self._is("PricedPolicy") * self.searches,
            "greedy trial": patterns * forcing * size * self._is("Greedy"),
            "greedy station": patterns * network.stations * size * self._is("Greedy"),
            "solved level": bulletins * users * setup.load.levels * self._is("QueueAwarePlus"),
            "bulletin": bulletins,
            "exact step": patterns * (exact_edges or 0),
            "window": patterns * self._windows(exact_edges),
        }
        amounts = {kind: amount * slots for kind, amount in each.items()}
        blocks, packets_per_s = -(-slots // BLOCK_SLOTS), float(setup.load.packets_per_s.sum())
        return amounts | {
            "packet": packets_per_s * scenario.slot_s * blocks * BLOCK_SLOTS,
            "user's block": blocks * int(np.count_nonzero(setup.load.packets_per_s)),
            "sample": self._samples,
            "sampled level": self._samples * self._plotted_levels,
        }

    def _precoding(self) -> Amounts:
        """In one slot, the choice of users included."""
        setup, scenario, network = self.setup, self.setup.scenario, self.setup.network
        streams, busy, size, width = self._streams, self._busy, self._size, self._width
        peaked, clusters = setup.peak_w < math.inf, network.stations / size
        sharing = min(streams, streams / clusters + 1)  # streams in a stream's own cluster
        iterates = self._is("Wmmse") or self._is("FullCooperation")
        steps = self.policy.read_options(setup).get("iterations", 0) + 1 if iterates else 0
        work = dict.fromkeys(_PRECODING, 0.0)
        if self._is("FullCooperation"):
            repriced = peaked or scenario.channel.estimation_error > 0 or has_reports(scenario)
            work["common product"] = streams**2 * width * (steps if repriced else 1)
            work["common inverse"] = streams**3 * steps
        elif self._is("UserCentric"):
            # A station serves busy / clusters busy users, many of whom its neighbours serve too.
            near = min(size**0.7 / clusters, 1)
            spared = min(streams * near, 2 * width, _MOST_SPARED)
            solves = streams * (5 if peaked else 1)
            work["neighbour's link"] = streams * network.users * near * size
            work["local product"] = solves * (spared + 2) ** 2 * width
            work["local factor"] = solves * spared**3
        elif self._is("Wmmse"):
            hearers = min(streams, streams * setup.near_stations / network.stations * size**0.5)
            work["wmmse row"] = steps * streams * hearers * width
            work["wmmse matrix"] = steps * min(streams, clusters) * hearers * width**2
            work["wmmse factor"] = steps * min(streams, clusters) * width**3
        elif self._is("PricedPolicy") and not self._pairs_users:
            solves = streams * (PEAK_STEPS if peaked else 1)
            work["steered weight"] = solves * sharing * width
            work["steered factor"] = solves * sharing**2 * (size + sharing / 3)
            work["priced slot"] = PEAK_STEPS if peaked else 1
            work["selection"] = busy * sharing * width
        elif self._is("Scheduler") or self._pairs_users:
            solves = PEAK_STEPS if self._pairs_users else 3 if size > 1 else 1
            solves = solves if peaked else 1
            work["priced slot" if self._pairs_users else "scheduled slot"] = solves
            work["scheduled forcing"] = solves * streams * sharing * width
            paired = busy * sharing * (self._pairs_users or self._is("ProportionalFair"))
            work["paired weight"], work["paired trial"] = paired * width, paired * sharing
        else:
            nulled = min(network.users / network.stations, network.antennas) * size
            work["forcing"] = network.stations / size * nulled**2 * width
            work["selection"] = busy * nulled * width
        if setup.serving_sets and not self._is("UserCentric"):
            work["forcing"] = streams * sharing**2 * width
        return work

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

    @cached_property
    def _pairs_users(self) -> bool:
        if not self._is("QueueAwarePlus") or self.setup.serving_sets:
            return False
        return self.policy.read_options(self.setup).get("selection") == "pairing"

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
        return plane_waves(self.setup.scenario)

    @property
    def _rays_at_start(self) -> float:
        """Those from every site for the mean gains, and those of the links that fade."""
        network = self.setup.network
        weighed = network.users * network.sites * (network.scatter is not None)
        kept = ray_storage(self.setup.scenario, self._coefficients, network.antennas)["ray"]
        return weighed * _USUAL_RAYS + kept / 2

    def _summed_rays(self, drawn: float) -> float:
        """In a slot, counted once for each port. Slots between knots need no sum."""
        scenario = self.setup.scenario
        if not _sums_rays(scenario) or scenario.channel.speed_m_per_s == 0:
            return 0
        coefficients = min(2 * drawn, self._coefficients) / knot_slots(turns_per_slot(scenario))
        return _USUAL_RAYS * coefficients * (1 + 4 / self.setup.network.antennas)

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

    @cached_property
    def _crowds(self) -> Floats:
        """(stations,) users that ask for a precoder. A policy that sees queues spares the idle."""
        network = self.setup.network
        busy = busy_shares(self.setup, self._size) if self.needs.queues else np.ones(network.users)
        return np.bincount(network.station_of_user, busy, network.stations).astype(np.float64)

    @property
    def _busy(self) -> float:
        return float(self._crowds.sum())

    @property
    def _streams(self) -> float:
        """Users with a precoder in a slot."""
        antennas = self.setup.network.antennas
        if self.setup.full_cooperation:
            return min(self._busy, 2 * self._width)
        most = max(antennas / 2, 1) if self._is("RoundRobin") else antennas
        return float(np.minimum(self._crowds, most).sum())

    @property
    def _heard_pairs(self) -> float:
        return self._streams**2 * self.setup.near_stations / self.setup.network.stations

    @property
    def _drawn(self) -> float:
        """Coefficients of fading in a slot: only those that are reported or heard are drawn."""
        setup, needs, network = self.setup, self.needs, self.setup.network
        skips_idle = needs.queues and not needs.idle_channels
        reported = (self._busy if skips_idle else network.users) * self._size
        reported += needs.controller_channels * float(setup.links.reach.sum())
        reported += needs.all_channels * network.users * setup.near_stations
        sending = 1 - np.exp(-self._streams * self._size / network.stations)
        heard = self._streams * setup.near_stations * float(sending)
        estimates = 1 + bool(setup.scenario.channel.estimation_error or has_reports(setup.scenario))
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
