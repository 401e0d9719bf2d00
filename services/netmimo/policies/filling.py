"""Water-filling under a limit on each station's power in the slot.

For fixed precoders, a cluster maximises Σ priority · ln(1 + SINR) - Σ price · power. The limit of
station b adds a price μ_b ≥ 0 on its watts, which is zero unless the station is at its limit:

    power = priority / (price + Σ_b μ_b ‖w_b‖²) - (1 + interference) / gain,  from 0 to what is of use.
"""

import numpy as np

from netmimo.arrays import Floats, Ints
from netmimo.jit import kernel, lean, pinned
from netmimo.policies.setup import Setup

# A price sinks without end while its station has little to send. This bounds the next burst.
MOST_BUDGETS_IN_A_SLOT = 200
_SWEEPS, _NEWTON_STEPS, _TOLERANCE = 4, 40, 1e-4


def peak_w(setup: Setup) -> float:
    peak_dbm = setup.scenario.network.peak_power_dbm
    return np.inf if peak_dbm is None else 10 ** (peak_dbm / 10 - 3)


def slot_limit_w(setup: Setup) -> Floats:
    """(stations,) the most that water-filling spends in one slot."""
    return np.minimum(peak_w(setup), MOST_BUDGETS_IN_A_SLOT * setup.network.budget_w)


@pinned
@kernel
def water_fill(
    active: Ints,
    cluster_stations: Ints,
    member_start: Ints,
    member_user: Ints,
    priority: Floats,
    price: Floats,
    gain: Floats,
    interference: Floats,
    most_sinr: Floats,
    norms: Floats,
    limit_w: Floats,
    out: Floats,
) -> None:
    for cluster in active:
        users = member_user[member_start[cluster] : member_start[cluster + 1]]
        stations = cluster_stations[cluster]
        for user in users:
            out[user] = 0.0
            if gain[user] > 0:
                floor_w = (1 + interference[user]) / gain[user]
                out[user] = max(priority[user] / price[user] - floor_w, 0)
        over = False
        for j in range(stations.size):
            if stations[j] >= 0:
                station_w = 0.0
                for user in users:
                    station_w += out[user] * norms[user, j]
                over |= station_w > limit_w[stations[j]]
        if not over:
            continue
        terms = np.zeros((users.size, 4))
        for k, user in enumerate(users):
            terms[k, 1] = 1.0
            if gain[user] > 0:
                floor_w = (1 + interference[user]) / gain[user]
                terms[k] = priority[user], price[user], floor_w, most_sinr[user] * floor_w
        size = np.count_nonzero(stations >= 0)
        _price_limits(terms, norms[users], limit_w[stations[:size]])
        for k, user in enumerate(users):
            out[user] = min(max(terms[k, 0] / terms[k, 1] - terms[k, 2], 0.0), terms[k, 3])


@kernel
def _price_limits(terms: Floats, norms: Floats, limit_w: Floats) -> None:
    surcharge, base = np.zeros(limit_w.size), terms[:, 1].copy()
    for _ in range(_SWEEPS * limit_w.size):
        worst, worst_gap = -1, _TOLERANCE
        for j in range(limit_w.size):
            gap = _load(terms, norms, j, 0.0)[0] / limit_w[j] - 1
            gap = abs(gap) if surcharge[j] > 0 else gap
            if gap > worst_gap:
                worst, worst_gap = j, gap
        if worst < 0:
            return
        surcharge[worst] = 0.0
        _reprice(terms, base, norms, surcharge)
        surcharge[worst] = _surcharge(terms, norms, worst, limit_w[worst])
        _reprice(terms, base, norms, surcharge)


@lean
def _reprice(terms: Floats, base: Floats, norms: Floats, surcharge: Floats) -> None:
    for k in range(base.size):
        terms[k, 1] = base[k]
        for j in range(surcharge.size):
            terms[k, 1] += surcharge[j] * norms[k, j]


@lean
def _load(terms: Floats, norms: Floats, j: int, extra: float) -> tuple[float, float]:
    load_w = slope = 0.0
    for k in range(len(terms)):
        price = terms[k, 1] + extra * norms[k, j]
        power_w = terms[k, 0] / price - terms[k, 2]
        if power_w > 0:
            load_w += min(power_w, terms[k, 3]) * norms[k, j]
            if power_w < terms[k, 3]:
                slope += terms[k, 0] * (norms[k, j] / price) ** 2
    return load_w, slope


@lean
def _surcharge(terms: Floats, norms: Floats, j: int, limit_w: float) -> float:
    if _load(terms, norms, j, 0.0)[0] <= limit_w:
        return 0.0
    low = high = 0.0
    for k in range(len(terms)):
        high += terms[k, 0] / limit_w
    extra = high / 2
    for _ in range(_NEWTON_STEPS):
        load_w, slope = _load(terms, norms, j, extra)
        if abs(load_w - limit_w) <= 0.1 * _TOLERANCE * limit_w:
            return extra
        low, high = (extra, high) if load_w > limit_w else (low, extra)
        extra += (load_w - limit_w) / slope
        if not low < extra < high:
            extra = np.sqrt(low * high) if low > 0 else high / 8
    return high
