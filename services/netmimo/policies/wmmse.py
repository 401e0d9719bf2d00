"""Queue-weighted WMMSE: one manager that sees every link sets all precoders together.

It climbs Σ priority · ln(1 + SINR) - Σ multiplier · power, each user's stream coming from its own
cluster alone. With signal S over noise and interference F, the receiver and weight steps of WMMSE
put the price π = priority · S / (F (F + S)) on whatever a user hears, and the transmitter step is

    v = priority · (h · v / F) · (diag(multiplier) + Σ π hᴴ h)⁻¹ hᴴ,  summed over all users.
"""

import math
from dataclasses import replace

import numpy as np

from netmimo.arrays import Complexes, Floats, Ints
from netmimo.jit import kernel
from netmimo.policies.base import Needs
from netmimo.policies.max_weight import MaxWeight
from netmimo.policies.setup import Setup
from netmimo.policies.views import ManagerView
from netmimo.radio.precoding import squared

# A stream without power never regains any, so each starts with this SINR at least.
_LEAST_FIRST_SINR = 0.1
_TOLERANCE = 1e-12


class Wmmse(MaxWeight):
    """Queue-weighted WMMSE precoding from every channel in the network: not distributed."""

    reads = MaxWeight.reads
    unread_options = ("precoder",)
    option_defaults = {**MaxWeight.option_defaults, "iterations": 8}

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        network = setup.network
        near = setup.links.of_station >= 0
        self._noise = 1 + (network.gain_per_w * ~near * network.budget_w).sum(axis=1)

    @classmethod
    def needs(cls, setup: Setup) -> Needs:
        return replace(super().needs(setup), all_channels=True)

    def precoders(self, view: ManagerView) -> Complexes:
        assert view.links is not None
        setup, home = self.setup, self.setup.network.station_of_user
        users = np.flatnonzero(view.select_users() & (view.priority > 0))
        users = users[np.argsort(view.pattern[home[users]], kind="stable")]
        self._precoder[:] = 0
        self._precoder[users], self._price_per_w[users] = wmmse(
            view.links,
            setup.links.of_station,
            setup.network.gain_per_w,
            setup.scenario.channel.estimation_error,
            users,
            setup.clusters.stations[view.pattern[home[users]]],
            view.priority[users],
            self._most_sinr[view.level[users]],
            self._noise[users],
            self.outlook.floor[users],
            view.multiplier,
            self._peak_w,
            self.options["iterations"],
        )
        return self._precoder


@kernel
def wmmse(
    links: Complexes,
    link_of_station: Ints,
    mean_gain: Floats,
    error_share: float,
    users: Ints,
    serving: Ints,
    priority: Floats,
    most_sinr: Floats,
    noise: Floats,
    first_floor: Floats,
    base: Floats,
    peak_w: float,
    iterations: int,
) -> tuple[Complexes, Floats]:
    """Unit-norm precoders, and the price of a watt along each with its harm to other users.

    The first three arrays span the network. From `users` to `first_floor` there is a row for
    each stream, and those of a cluster stand together. At a fixed point, water-filling at the
    prices gives WMMSE's own powers. Iteration 0 water-fills too, from a guess at each π, because
    WMMSE moves powers slowly at a high SINR.
    """
    streams, positions, antennas = users.size, serving.shape[1], links.shape[2]
    beam = np.zeros((streams, positions * antennas), dtype=np.complex128)
    first, heard_start, hearer, rows, unknown = _gather(
        links, link_of_station, mean_gain, users, serving
    )
    unknown *= error_share
    factor = np.empty((beam.shape[1], beam.shape[1]), dtype=np.complex128)
    signal, floor = np.zeros(streams, dtype=np.complex128), first_floor.copy()
    leak_price, price_per_w = np.zeros(streams), np.ones(streams)
    own = np.zeros(streams, dtype=np.int64)
    multiplier, limited = base.copy(), peak_w < np.inf
    station_w, sent_w = np.zeros(positions), np.zeros(streams)

    for cluster in range(first.size - 1):
        stations = serving[first[cluster]][serving[first[cluster]] >= 0]
        worth = priority[first[cluster] : first[cluster + 1]].sum()
        for station in stations:
            multiplier[station] = max(base[station], 0.7 * worth / (stations.size * peak_w))
        for row in range(heard_start[cluster], heard_start[cluster + 1]):
            k, gain = hearer[row], 1e-100
            if first[cluster] <= k < first[cluster + 1]:
                for x in range(beam.shape[1]):
                    gain += squared(rows[row, x]) / multiplier[serving[k, x // antennas]]
                own[k] = row
                leak_price[k] = max(min(priority[k] / floor[k] - 1 / gain, most_sinr[k] / gain), 0)

    weight = priority.copy()
    for iteration in range(iterations + 1):
        next_floor = noise.copy()
        for cluster in range(first.size - 1):
            stations = serving[first[cluster]]
            width = antennas * np.count_nonzero(stations >= 0)
            factor[:] = 0
            for x in range(width):
                factor[x, x] = multiplier[stations[x // antennas]]
            for row in range(heard_start[cluster], heard_start[cluster + 1]):
                for x in range(width):
                    price = leak_price[hearer[row]]
                    factor[x, x] += price * unknown[row, x // antennas]
                    scaled = price * rows[row, x].conjugate()
                    for y in range(x + 1):
                        factor[x, y] += scaled * rows[row, y]
            _factorise(factor, width)

            for k in range(first[cluster], first[cluster + 1]):
                reach = max(_solve(factor, width, rows[own[k]], beam[k]), 1e-100)
                # Gain for each unit of price, once the user's own term is taken out of the sum.
                gain = reach / max(1 - leak_price[k] * reach, _TOLERANCE)
                norm = 1e-200
                for x in range(width):
                    norm += squared(beam[k, x])
                price_per_w[k] = reach * reach / (gain * norm)
                if iteration == 0 or limited:
                    sinr = max(priority[k] * gain / floor[k] - 1, _LEAST_FIRST_SINR)
                else:
                    sinr = squared(weight[k] * signal[k] * reach / floor[k]) / floor[k]
                # A user that can send all it has is worth only the price of doing so.
                weight[k] = min(priority[k], (1 + most_sinr[k]) * floor[k] / gain)
                signal[k] = math.sqrt(min(sinr, most_sinr[k]) * floor[k])
                sent_w[k] = squared(signal[k]) * norm / (reach * reach)
                for x in range(width):
                    beam[k, x] *= 1 / math.sqrt(norm)
            if limited:
                station_w[:] = 0
                for k in range(first[cluster], first[cluster + 1]):
                    least = 0.0
                    for x in range(width):
                        station, part = stations[x // antennas], squared(beam[k, x])
                        station_w[x // antennas] += sent_w[k] * part
                        price_per_w[k] -= (multiplier[station] - base[station]) * part
                        least += base[station] * part
                    price_per_w[k] = max(price_per_w[k], least, 1e-200)
                for j in range(width // antennas):
                    station = stations[j]
                    step = max(station_w[j] / peak_w, 0.25) ** 0.5
                    multiplier[station] = max(base[station], multiplier[station] * step)
                kept = min(1.0, peak_w / station_w.max())
                for k in range(first[cluster], first[cluster + 1]):
                    sent_w[k] *= kept
                    signal[k] *= math.sqrt(kept)
            for k in range(first[cluster], first[cluster + 1]):
                power_w = sent_w[k]
                for row in range(heard_start[cluster], heard_start[cluster + 1]):
                    field, missed = 0j, 0.0
                    for x in range(width):
                        field += rows[row, x] * beam[k, x]
                    for x in range(width if error_share else 0):
                        missed += unknown[row, x // antennas] * squared(beam[k, x])
                    next_floor[hearer[row]] += power_w * (missed + (row != own[k]) * squared(field))
        floor = next_floor
        for k in range(streams):
            strength = squared(signal[k])
            leak_price[k] = weight[k] * strength / (floor[k] * (floor[k] + strength))
    return beam.reshape(streams, positions, antennas), price_per_w


@kernel
def _gather(
    links: Complexes, link_of_station: Ints, mean_gain: Floats, users: Ints, serving: Ints
) -> tuple[Ints, Ints, Ints, Complexes, Floats]:
    """Each cluster's range of streams and of rows; each row's stream, channel and mean gains.

    A cluster has a row for every stream whose user has a link to one of its stations.
    """
    streams, positions, antennas = users.size, serving.shape[1], links.shape[2]
    first, heard_start = np.zeros(streams + 1, np.int64), np.zeros(streams + 1, np.int64)
    most = streams * min(streams, links.shape[1])
    hearer, gains = np.empty(most, np.int64), np.zeros((most, positions))
    rows = np.zeros((most, positions * antennas), dtype=np.complex128)
    clusters = count = 0
    for last in range(streams):
        if last + 1 < streams and serving[last + 1, 0] == serving[last, 0]:
            continue
        for k, user in enumerate(users):
            hears = False
            for j, station in enumerate(serving[last]):
                if station >= 0 and link_of_station[user, station] >= 0:
                    hears, hearer[count], gains[count, j] = True, k, mean_gain[user, station]
                    for a in range(antennas):
                        rows[count, j * antennas + a] = links[
                            user, link_of_station[user, station], a
                        ]
            count += hears
        clusters += 1
        first[clusters], heard_start[clusters] = last + 1, count
    return first[: clusters + 1], heard_start[: clusters + 1], hearer, rows, gains


@kernel
def _factorise(matrix: Complexes, size: int) -> None:
    """Turn the lower triangle into its Cholesky factor, with the diagonal inverted."""
    for i in range(size):
        least = _TOLERANCE * matrix[i, i].real
        for k in range(i + 1):
            entry = matrix[i, k]
            for x in range(k):
                entry -= matrix[i, x] * matrix[k, x].conjugate()
            matrix[i, k] = entry * matrix[k, k].real if k < i else max(entry.real, least) ** -0.5


@kernel
def _solve(factor: Complexes, size: int, channel: Complexes, out: Complexes) -> float:
    """Set `out` to A⁻¹ hᴴ, and return h A⁻¹ hᴴ."""
    total = 0.0
    for i in range(size):
        entry = channel[i].conjugate()
        for x in range(i):
            entry -= factor[i, x] * out[x]
        out[i] = entry * factor[i, i].real
        total += squared(out[i])
    for i in range(size - 1, -1, -1):
        entry = out[i]
        for x in range(i + 1, size):
            entry -= factor[x, i].conjugate() * out[x]
        out[i] = entry * factor[i, i].real
    return total
