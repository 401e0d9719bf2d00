"""The air's arithmetic: a station's power (2), and a user's interference and rate (3).

Stations send *streams*, and users receive. A user has one antenna, and decodes each of its streams
with all others as noise. Its rate is the sum of theirs, and its SINR is that of the one stream that
would carry as much. Queues, HARQ and the accounts read only such figures of users.
"""

import math

import numpy as np

from netmimo.arrays import Bools, Complexes, Floats, Ints, Keys
from netmimo.jit import ArrayRecord, entry, inline, lean, unsigned
from netmimo.policies.interface.setup import Setup
from netmimo.radio.fading import Draws
from netmimo.radio.precoding import squared
from netmimo.radio.serving import Serving, Streams, streams_of

# Far stations interfere at their mean power over this many slots.
_RECENT_SLOTS = 200
# A user's mean interference remembers about this many of its transmissions.
_RECENT_TRANSMISSIONS = 4


class Signals(ArrayRecord):
    """A *row* is one of this shard's users; other arrays span the network."""

    users: Ints  # (rows,)
    near: Ints  # (rows, links) ascending, which makes `couple`'s branches predictable
    link_of_station: Ints  # (rows, stations)
    by_station: Keys  # all streams, by their user's own station: the order of every sum
    most_nats: float
    gap: float
    bits_per_nat: float
    serving: Serving
    streams: Streams

    draws: Draws
    wanted: Ints  # (users,) 0 where the policy reads no channel
    age_slots: Ints  # (rows,) of the estimate that its manager holds
    reported: Complexes  # (users, positions, antennas)
    on_air: Bools  # (stations,)

    precoder: Complexes  # (streams, positions, antennas)
    norms: Floats  # (streams, positions) ‖w‖² that is really sent
    power_w: Floats  # (streams,) as are the next four
    signal_per_w: Floats  # at its own user
    expected: Floats  # working space, as are the next two
    field: Complexes
    heard_by: Ints

    # Each station's parts of streams, packed: station b sends the parts first[b]:first[b + 1].
    first: Keys
    filled: Keys
    part_stream: Keys
    weights: Complexes

    counts: Ints  # (rows,) other users' streams that it hears; -1 for a user without a precoder
    sources: Ints  # (rows, most heard) those streams, and in the next their gains
    gains: Floats
    far: Floats  # (rows,) mean interference from the stations without a link

    sinr: Floats  # (rows,) as is the next
    bits: Floats  # that may leave the queue
    precoded: Bools  # (users,) as are the next four; whether any of its streams has a precoder
    interference: Floats  # from other users' streams
    mean_interference: Floats
    rate_nats: Floats
    harm: Floats  # nats lost to one more unit of interference
    station_w: Floats  # (stations,) as is the next
    recent_w: Floats

    @classmethod
    def empty(
        cls, setup: Setup, users: Ints, serving: Serving, streams: Streams, bits_per_nat: float
    ) -> "Signals":
        network, links = setup.network, setup.links
        everyone, positions = serving.stations.shape
        count = streams.user.size
        width = min(count, _most_heard(setup) * streams.most_per_user)
        power_w, signal_per_w, expected = np.zeros((3, count))
        interference, mean_interference, rate_nats, harm = np.zeros((4, everyone))
        by_station = np.argsort(network.station_of_user[streams.user], kind="stable")
        return cls(
            users=users,
            near=np.sort(links.station[users], axis=1),
            link_of_station=links.of_station[users],
            by_station=by_station.astype(np.uint64),
            most_nats=setup.most_nats,
            gap=setup.snr_gap,
            bits_per_nat=bits_per_nat,
            serving=serving,
            streams=streams,
            draws=Draws.empty(users.size * links.station.shape[1], network.antennas),
            wanted=np.ones(everyone, dtype=np.int64),
            age_slots=np.zeros(users.size, dtype=np.int64),
            reported=np.zeros((everyone, positions, network.antennas), dtype=np.complex128),
            on_air=np.ones(network.stations, dtype=np.bool_),
            precoder=np.zeros((count, positions, network.antennas), dtype=np.complex128),
            norms=np.zeros((count, positions)),
            power_w=power_w,
            signal_per_w=signal_per_w,
            expected=expected,
            field=np.zeros(count, dtype=np.complex128),
            heard_by=np.zeros(count, dtype=np.int64),
            first=np.zeros(network.stations + 1, dtype=np.uint64),
            filled=np.zeros(network.stations, dtype=np.uint64),
            part_stream=np.zeros(count * positions, dtype=np.uint64),
            weights=np.zeros((count * positions, network.antennas), dtype=np.complex128),
            counts=np.zeros(users.size, dtype=np.int64),
            sources=np.zeros((users.size, width), dtype=np.int64),
            gains=np.zeros((users.size, width)),
            far=np.zeros(users.size),
            sinr=np.zeros(users.size),
            bits=np.zeros(users.size),
            precoded=np.zeros(everyone, dtype=np.bool_),
            interference=interference,
            mean_interference=mean_interference,
            rate_nats=rate_nats,
            harm=harm,
            station_w=np.zeros(network.stations),
            recent_w=network.budget_w.copy(),
        )


def _most_heard(setup: Setup) -> int:
    """The most users whose streams can reach one user."""
    links = setup.links
    if not setup.serving_sets:
        return int(links.station.shape[1]) * setup.clusters.most_users
    in_reach = np.arange(links.station.shape[1]) < links.reach[:, None]
    most_served = np.bincount(links.station[in_reach], minlength=setup.network.stations)
    return int(most_served[links.station].sum(axis=1).max())


@entry
@lean
def list_serving(air: Signals, slot: int) -> None:
    """List the links that `gather` reads."""
    draws, count = air.draws, 0
    for row, user in enumerate(air.users):
        for station in air.serving.stations[user]:
            if station >= 0 and air.wanted[user]:
                draws.link[count] = row * air.near.shape[1] + air.link_of_station[row, station]
                draws.slot[count] = slot - air.age_slots[row]
                count += 1
    draws.count[0] = count


@entry
@lean
def gather(air: Signals) -> None:
    planes, out, at = air.draws.planes, air.reported, unsigned(0)
    for user in air.users:
        for j in range(out.shape[1]):
            listed = air.serving.stations[user, j] >= 0 and air.wanted[user] != 0
            for a in range(out.shape[2]):
                out[user, j, a] = complex(planes[0, at], planes[1, at]) if listed else 0j
                at += unsigned(listed)


@entry
@lean
def list_heard(air: Signals, slot: int) -> None:
    """List the links that `couple` reads: from stations that send, to users with a precoder."""
    _count_parts(air)
    _pack_parts(air)
    draws, count = air.draws, unsigned(0)
    for row, user in enumerate(air.users):
        if air.precoded[user]:
            for i in range(air.near.shape[1]):
                sender = unsigned(air.near[row, i])
                draws.link[count] = row * air.near.shape[1] + air.link_of_station[row, sender]
                draws.slot[count] = slot
                count += unsigned(air.first[sender] < air.first[sender + np.uint64(1)])
    draws.count[0] = count


@entry
@lean
def couple(air: Signals) -> None:
    """|Σ_b h w|² from every stream to each user that has a precoder."""
    at = unsigned(0)
    for row, user in enumerate(air.users):
        air.counts[row] = -1
        if not air.precoded[user]:
            continue
        count, at = _sum_fields(air, row, user, at)
        air.counts[row] = count
        for stream in streams_of(air.streams, user):
            air.signal_per_w[stream], air.field[stream] = squared(air.field[stream]), 0j
        for i in range(count):
            source = unsigned(air.sources[row, i])
            air.gains[row, i], air.field[source] = squared(air.field[source]), 0j


@inline
def _count_parts(air: Signals) -> None:
    """Set `norms`, and `first` from the parts that each station sends."""
    first, one = air.first, np.uint64(1)
    for station in range(first.size):
        first[station] = 0
    for user in range(air.precoded.size):
        air.precoded[user] = False
    for stream in range(len(air.norms)):
        user, air.heard_by[stream] = air.streams.user[stream], -1
        for j in range(air.norms.shape[1]):
            station, norm = air.serving.stations[user, j], 0.0
            if station >= 0 and air.on_air[station]:
                for a in range(air.precoder.shape[2]):
                    norm += squared(air.precoder[stream, j, a])
            air.norms[stream, j] = norm
            if norm > 0:
                air.precoded[user] = True
                first[station + 1] += one
    for station in range(air.filled.size):
        air.filled[station] = first[station]
        first[station + 1] += first[station]


@inline
def _pack_parts(air: Signals) -> None:
    for stream in air.by_station:
        for j in range(air.norms.shape[1]):
            if air.norms[stream, j] > 0:
                station = air.serving.stations[air.streams.user[stream], j]
                part = air.filled[station]
                air.filled[station], air.part_stream[part] = part + np.uint64(1), stream
                for a in range(air.precoder.shape[2]):
                    air.weights[part, a] = air.precoder[stream, j, a]


@inline
def _sum_fields(air: Signals, row: int, user: int, at: int) -> tuple[int, int]:
    """Add up Σ_b h w for each stream that a user hears, from the channels that start `at`.

    Lists the interferers. Returns their count, and where the next user's channels start.
    """
    planes, antennas, count = air.draws.planes, unsigned(air.weights.shape[1]), 0
    for own in streams_of(air.streams, user):
        air.heard_by[own] = row
    for i in range(air.near.shape[1]):
        sender = unsigned(air.near[row, i])
        first, last = air.first[sender], air.first[sender + np.uint64(1)]
        for part in range(first, last):
            total = 0j
            for a in range(antennas):
                total += complex(planes[0, at + a], planes[1, at + a]) * air.weights[part, a]
            source = air.part_stream[part]
            air.field[source] += total
            if air.heard_by[source] != row:
                air.heard_by[source] = row
                air.sources[row, count] = source
                count += 1
        at += antennas * unsigned(first < last)
    return count, at


@entry
@lean
def interfere(air: Signals) -> None:
    _add_interference(air)


@inline
def _add_interference(air: Signals) -> None:
    for row, user in enumerate(air.users):
        total = air.far[row] if air.counts[row] >= 0 else 0.0
        for i in range(air.counts[row]):
            total += air.gains[row, i] * air.power_w[unsigned(air.sources[row, i])]
        air.interference[user] = total


@entry
@lean
def receive(air: Signals) -> None:
    """At Shannon's rates, which the NR link then replaces."""
    _add_interference(air)
    for row, user in enumerate(air.users):
        air.sinr[row] = air.rate_nats[user] = air.harm[user] = 0.0
        if air.precoded[user]:
            _decode(air, row, user)
            surprise = air.interference[user] - air.mean_interference[user]
            air.mean_interference[user] += surprise / _RECENT_TRANSMISSIONS
        air.bits[row] = air.rate_nats[user] * air.bits_per_nat
    _radiate(air)


@inline
def _decode(air: Signals, row: int, user: int) -> None:
    own = 0.0
    for stream in streams_of(air.streams, user):
        own += air.power_w[stream] * air.signal_per_w[stream]
    for stream in streams_of(air.streams, user):
        signal = air.power_w[stream] * air.signal_per_w[stream]
        floor = 1 + air.interference[user] + (own - signal)
        air.sinr[row] = _joined(air.sinr[row], signal / floor)
        air.rate_nats[user] += min(math.log1p(signal / floor), air.most_nats)
        air.harm[user] += signal / (floor * (air.gap * floor + signal))


@inline
def _joined(sinr: float, other: float) -> float:
    """Of one stream that carries as much as two."""
    return sinr + other * (1 + sinr)


@inline
def _radiate(air: Signals) -> None:
    station_w = air.station_w
    for station in range(station_w.size):
        station_w[station] = 0.0
    for stream in range(air.power_w.size):
        for j in range(air.norms.shape[1]):
            if air.norms[stream, j] > 0:
                station = air.serving.stations[air.streams.user[stream], j]
                station_w[station] += air.power_w[stream] * air.norms[stream, j]
    for station in range(station_w.size):
        air.recent_w[station] += (station_w[station] - air.recent_w[station]) / _RECENT_SLOTS


@inline
def expected_sinr(air: Signals, user: int, interference: float) -> float:
    """A user's SINR as its stations foresee it, from their estimate of its channel."""
    own = sinr = 0.0
    for stream in streams_of(air.streams, user):
        field = 0j
        for j in range(air.precoder.shape[1]):
            if air.serving.stations[user, j] >= 0:
                for a in range(air.precoder.shape[2]):
                    field += air.reported[user, j, a] * air.precoder[stream, j, a]
        air.expected[stream] = air.power_w[stream] * squared(field)
        own += air.expected[stream]
    for stream in streams_of(air.streams, user):
        signal = air.expected[stream]
        sinr = _joined(sinr, signal / (1 + interference + (own - signal)))
    return sinr


@inline
def sent_w(air: Signals, user: int, position: int) -> float:
    """What one of a user's stations spends on it."""
    power_w = 0.0
    for stream in streams_of(air.streams, user):
        power_w += air.power_w[stream] * air.norms[stream, position]
    return power_w


@inline
def takes_part(air: Signals, user: int, position: int) -> bool:
    """Whether one of a user's stations has a part in any of its precoders."""
    found = False
    for stream in streams_of(air.streams, user):
        found |= air.norms[stream, position] > 0
    return found
