"""What each candidate cluster is expected to gain in a slot, from mean gains and present queues."""

import math

import numpy as np

from netmimo.arrays import Floats, Ints
from netmimo.jit import kernel

# The weight of this slot's guess at the interference, beside its long-run mean.
_TRUST = 0.5


@kernel
def cluster_costs(
    level: Ints,
    priority: Floats,
    most_nats: Floats,
    snr_price: Floats,
    floor: Floats,
    multiplier: Floats,
    harm_per_w: Floats,
    station_of_user: Ints,
    link_station: Ints,
    link_gain: Floats,
    cluster_stations: Ints,
    member_start: Ints,
    member_user: Ints,
    member_gain: Floats,
    antennas: int,
    costs: Floats,
) -> None:
    """Minus the best Σ priority · rate - price · power that each cluster can expect.

    First guess who will send and who will be harmed. Within a cluster that harm is nulled
    instead, which frees its stations' prices and costs each user some of its antennas.
    """
    users, stations, positions = level.size, multiplier.size, cluster_stations.shape[1]
    worth, harm_price, heard = np.zeros(users), np.zeros(users), np.zeros(users)
    price_per_w, sent_w = multiplier.copy(), np.zeros(stations)
    for user in range(users):
        worth[user] = priority[user, level[user]]
        spent = (
            min(worth[user], snr_price[user] * math.exp(most_nats[level[user]])) - snr_price[user]
        )
        if spent > 0:
            home = station_of_user[user]
            sent_w[home] += spent / (multiplier[home] + harm_per_w[home])
            harm_price[user] = _TRUST * spent / floor[user]
    for user in range(users):
        if worth[user] > 0:
            for link in range(link_station.shape[1]):
                station = link_station[user, link]
                price_per_w[station] += harm_price[user] * link_gain[user, link]
                heard[user] += sent_w[station] * link_gain[user, link]

    busy = np.empty(users, dtype=np.int64)
    noise, null = np.empty(users), np.empty(users)
    per_price, nulls = np.empty(positions), np.empty(positions)
    for cluster in range(costs.size):
        count = 0
        for member in range(member_start[cluster], member_start[cluster + 1]):
            busy[count] = member
            count += worth[member_user[member]] > 0
        size = 0
        while size < positions and cluster_stations[cluster, size] >= 0:
            station = cluster_stations[cluster, size]
            price = price_per_w[station]
            for k in range(count):
                user = member_user[busy[k]]
                if station_of_user[user] != station:
                    price -= harm_price[user] * member_gain[busy[k], size]
            per_price[size], nulls[size] = 1 / max(price, multiplier[station]), 0.0
            size += 1
        for k in range(count):
            user, gain = member_user[busy[k]], 1e-30
            outside = heard[user]
            for j in range(size):
                station = cluster_stations[cluster, j]
                gain += member_gain[busy[k], j] * per_price[j]
                if station != station_of_user[user]:
                    outside -= member_gain[busy[k], j] * sent_w[station]
            noise[k] = (1 - _TRUST) * floor[user] + _TRUST * (1 + max(outside, 0.0))
            null[k] = max(1 - noise[k] / (worth[user] * antennas * gain), 0.0) / gain
            for j in range(size):
                nulls[j] += null[k] * member_gain[busy[k], j] * per_price[j]
        total = 0.0
        for k in range(count):
            user, gain = member_user[busy[k]], 0.0
            for j in range(size):
                strength = member_gain[busy[k], j] * per_price[j]
                free = antennas - nulls[j] + null[k] * strength
                gain += strength * (free if free >= 1 else 1 / (2 - free))
            ratio = worth[user] * gain / noise[k]
            if ratio > 1:
                nats, most = math.log(ratio), most_nats[level[user]]
                if nats > most:
                    total += worth[user] * (most - math.expm1(most) / ratio)
                else:
                    total += worth[user] * (nats - 1 + 1 / ratio)
        costs[cluster] = -total
