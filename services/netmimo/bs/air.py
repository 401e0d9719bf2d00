"""Emulation of the air: what some users receive, given every cluster's precoders and powers."""

import math

import numpy as np

from netmimo.arrays import Bools, Complexes, Floats, Ints, Singles
from netmimo.bs.tally import User
from netmimo.jit import kernel, lean, pinned
from netmimo.policies.base import Needs
from netmimo.policies.setup import Setup
from netmimo.radio.fading import Fading
from netmimo.radio.precoding import squared

# Far stations interfere at their recent mean power: this is its memory, and how often it is read.
_RECENT_SLOTS, _FAR_REFRESH_SLOTS = 200, 50


class Air:
    """In a slot: `fade`, `couple` once precoders are known, `interfere` each round, `receive`."""

    def __init__(self, setup: Setup, needs: Needs, users: Ints) -> None:
        network, links, cap = setup.network, setup.links, setup.scenario.channel.max_bps_per_hz
        self._users, self._clusters = users, setup.clusters
        self._station_of_user = network.station_of_user
        # Stations in one order for all users make `_couple`'s branches predictable.
        self._near = np.sort(links.station[users], axis=1)
        self._link_of_station = links.of_station[users]
        self._most_nats = math.inf if cap is None else cap * math.log(2)

        # A part of the band has that part of the noise, and only its own interferers.
        gain_per_w = network.gain_per_w[users] * needs.subbands
        if (band := needs.subband_of_station) is not None:
            gain_per_w *= band == band[network.station_of_user[users], None]
        near_gain = np.take_along_axis(gain_per_w, links.station[users], axis=1)
        self._fading = Fading(setup.scenario, users, links.station[users], near_gain)
        self._channel = self._fading.empty()
        self._far_gain = gain_per_w * (self._link_of_station < 0) if links.sparse else None
        self.far = np.zeros(users.size)
        self.recent_w = network.budget_w.copy()

        # Each user's interferers and their gains, up to counts[row].
        most_members = int(np.diff(setup.clusters.member_start).max())
        width = min(network.users, links.station.shape[1] * most_members)
        self._sources = np.zeros((users.size, width), dtype=np.int64)
        self._gains = np.zeros((users.size, width))
        self._counts = np.zeros(users.size, dtype=np.int64)
        self._signal_per_w = np.zeros(users.size)
        self._norms = np.zeros((network.users, setup.clusters.stations.shape[1]))
        self._interference = np.zeros(network.users)
        self.rate_nats = np.zeros(network.users)
        self.station_w = np.zeros(network.stations)

    def fade(self, slot: int) -> Singles:
        """Start a slot. Returns the stations' estimate of its channels."""
        self._fading.draw(slot, self._channel)
        if self._far_gain is not None and slot % _FAR_REFRESH_SLOTS == 0:
            _mean_interference(self._far_gain, self.recent_w, self.far)
        return self._fading.estimate(slot, self._channel)

    def past_estimate(self, slot_of_user: Ints) -> Singles:
        """The estimate that each user's station had in an earlier slot."""
        estimate, channel = self._fading.empty(), self._fading.empty()
        for slot in np.unique(slot_of_user).tolist():
            self._fading.draw(slot, channel)
            rows = slot_of_user == slot
            estimate[:, rows] = self._fading.estimate(slot, channel)[:, rows]
        return estimate

    def within_clusters(self, estimate: Singles, pattern: Ints, out: Complexes) -> None:
        """Pick each user's links to the stations of its cluster."""
        _gather(
            estimate,
            self._users,
            self._station_of_user,
            self._link_of_station,
            pattern,
            self._clusters.stations,
            out,
        )

    def couple(self, pattern: Ints, precoder: Complexes, on_air: Bools) -> None:
        _couple(
            self._channel,
            precoder,
            pattern,
            on_air,
            self._users,
            self._near,
            self._link_of_station,
            self._clusters.stations,
            self._clusters.member_start,
            self._clusters.member_user,
            self._norms,
            self._signal_per_w,
            self._sources,
            self._gains,
            self._counts,
        )

    def interfere(self, power_w: Floats) -> Floats:
        """(users,) interference over noise, measured by users that have a precoder."""
        out = self._interference
        _interfere(power_w, self._users, self._sources, self._gains, self._counts, self.far, out)
        return out

    def receive(self, pattern: Ints, power_w: Floats, level: Ints, totals: Floats) -> None:
        """Set `rate_nats` and `station_w` from the slot's final powers."""
        _receive(
            power_w,
            self.interfere(power_w),
            self._signal_per_w,
            self._counts,
            self._users,
            level,
            self._most_nats,
            self.rate_nats,
            totals,
        )
        _radiate(
            power_w,
            self._norms,
            pattern,
            self._station_of_user,
            self._clusters.stations,
            self.station_w,
            self.recent_w,
        )


@lean
def _mean_interference(gain_per_w: Floats, power_w: Floats, out: Floats) -> None:
    # Not BLAS, whose order of summation depends on the number of rows.
    for row in range(out.size):
        total = 0.0
        for station in range(power_w.size):
            total += gain_per_w[row, station] * power_w[station]
        out[row] = total


@pinned
@lean
def _gather(
    estimate: Singles,
    users: Ints,
    station_of_user: Ints,
    link_of_station: Ints,
    pattern: Ints,
    cluster_stations: Ints,
    out: Complexes,
) -> None:
    for row in range(users.size):
        user = users[row]
        cluster = pattern[station_of_user[user]]
        for j in range(out.shape[1]):
            station = cluster_stations[cluster, j]
            link = link_of_station[row, max(station, 0)]
            for a in range(out.shape[2]):
                value = complex(estimate[0, row, link, a], estimate[1, row, link, a])
                out[user, j, a] = value if station >= 0 else 0j


@pinned
@kernel
def _couple(
    channel: Singles,
    precoder: Complexes,
    pattern: Ints,
    on_air: Bools,
    users: Ints,
    near: Ints,
    link_of_station: Ints,
    cluster_stations: Ints,
    member_start: Ints,
    member_user: Ints,
    norms: Floats,
    signal_per_w: Floats,
    sources: Ints,
    gains: Floats,
    counts: Ints,
) -> None:
    """|Σ_b h w|² from every stream to each user that has a precoder; else counts[row] is -1."""
    everyone, positions, antennas = precoder.shape
    # What each station sends, packed: streams first[b]:first[b + 1].
    first = np.empty(pattern.size + 1, dtype=np.uint64)
    stream_user = np.empty(everyone * positions, dtype=np.uint64)
    weights = np.empty((everyone * positions, antennas), dtype=np.complex128)
    precoded = np.zeros(everyone, dtype=np.bool_)
    streams = 0
    for station in range(pattern.size):
        first[station] = streams
        cluster, j = pattern[station], 0
        while cluster_stations[cluster, j] != station:
            j += 1
        for member in range(member_start[cluster], member_start[cluster + 1]):
            user, norm = member_user[member], 0.0
            for a in range(antennas):
                weights[streams, a] = precoder[user, j, a]
                norm += squared(precoder[user, j, a])
            norms[user, j] = norm if on_air[station] else 0.0
            if norms[user, j] > 0:
                stream_user[streams] = user
                precoded[user] = True
                streams += 1
    first[pattern.size] = streams

    field = np.zeros(everyone, dtype=np.complex128)
    heard_by = np.full(everyone, -1)
    for row in range(users.size):
        user = users[row]
        signal_per_w[row], counts[row] = 0.0, -1
        if not precoded[user]:
            continue
        count, heard_by[user] = 0, row
        for i in range(near.shape[1]):
            sender = np.uint64(near[row, i])  # Unsigned indices skip the test for negative ones.
            link = np.uint64(link_of_station[row, sender])
            for stream in range(first[sender], first[sender + np.uint64(1)]):
                total = 0j
                for a in range(antennas):
                    h = complex(channel[0, row, link, a], channel[1, row, link, a])
                    total += h * weights[stream, a]
                source = stream_user[stream]
                field[source] += total
                if heard_by[source] != row:
                    heard_by[source] = row
                    sources[row, count] = source
                    count += 1
        signal_per_w[row], counts[row], field[user] = squared(field[user]), count, 0j
        for i in range(count):
            gains[row, i] = squared(field[sources[row, i]])
            field[sources[row, i]] = 0j


@pinned
@lean
def _interfere(
    power_w: Floats,
    users: Ints,
    sources: Ints,
    gains: Floats,
    counts: Ints,
    far: Floats,
    out: Floats,
) -> None:
    for row in range(users.size):
        total = far[row] if counts[row] >= 0 else 0.0
        for i in range(counts[row]):
            total += gains[row, i] * power_w[np.uint64(sources[row, i])]
        out[users[row]] = total


@pinned
@lean
def _receive(
    power_w: Floats,
    interference: Floats,
    signal_per_w: Floats,
    counts: Ints,
    users: Ints,
    level: Ints,
    most_nats: float,
    rate_nats: Floats,
    totals: Floats,
) -> None:
    for row in range(users.size):
        user = users[row]
        rate_nats[user] = 0.0
        if counts[row] < 0:
            continue
        floor, signal = 1 + interference[user], power_w[user] * signal_per_w[row]
        rate_nats[user] = min(math.log1p(signal / floor), most_nats)
        harm = signal / (floor * (floor + signal))
        totals[row, User.PRECODED.value] += 1
        totals[row, User.INTERFERENCE.value] += interference[user]
        totals[row, User.RATE_NATS.value] += rate_nats[user]
        totals[row, User.HARM.value] += harm
        totals[row, User.LEVEL_HARM.value] += level[user] * harm


@pinned
@lean
def _radiate(
    power_w: Floats,
    norms: Floats,
    pattern: Ints,
    station_of_user: Ints,
    cluster_stations: Ints,
    station_w: Floats,
    recent_w: Floats,
) -> None:
    for station in range(station_w.size):
        station_w[station] = 0.0
    for user in range(power_w.size):
        cluster = pattern[station_of_user[user]]
        for j in range(norms.shape[1]):
            if cluster_stations[cluster, j] >= 0:
                station_w[cluster_stations[cluster, j]] += power_w[user] * norms[user, j]
    for station in range(station_w.size):
        recent_w[station] += (station_w[station] - recent_w[station]) / _RECENT_SLOTS
