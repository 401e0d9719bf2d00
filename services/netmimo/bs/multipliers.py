"""The price of power at each station, which holds its mean power to the budget."""

import math

import numpy as np

from netmimo.arrays import Bools, Floats, Ints
from netmimo.jit import lean, pinned
from netmimo.policies.base import Needs

_DECAY_SLOTS, _DECAY_EXPONENT = 100, 0.8
_LARGEST_STEP = 0.5
_WIDEST_RATIO = 1e9  # to the starting price, either way; a price of zero means infinite power


class Multipliers:
    """Stochastic dual ascent on the logarithm, since prices span orders of magnitude."""

    def __init__(self, needs: Needs, budget_w: Floats, stations: Ints) -> None:
        self._step, self._least_step = needs.multiplier_step, needs.least_multiplier_step
        self._budget_w, self._stations = needs.budget_share * budget_w, stations
        self.per_w = 1 / budget_w
        self.owed = np.zeros(stations.size)
        self.age_slots = np.zeros(stations.size, dtype=np.int64)

    def update(self, station_w: Floats, working: Bools) -> None:
        _update(
            self._stations,
            station_w,
            self._budget_w,
            working,
            self._step,
            self._least_step,
            self.age_slots,
            self.owed,
            self.per_w,
        )


@pinned
@lean
def _update(
    stations: Ints,
    station_w: Floats,
    budget_w: Floats,
    working: Bools,
    first_step: float,
    least_step: float,
    age_slots: Ints,
    owed: Floats,
    per_w: Floats,
) -> None:
    step = max(first_step / (1 + age_slots[0] / _DECAY_SLOTS) ** _DECAY_EXPONENT, least_step)
    for row in range(stations.size):
        station = stations[row]
        age_slots[row] += 1
        if not working[station]:
            continue  # Or it would save up a burst for its return.
        # What a burst's step loses to the limit is taken later, or bursts would go unpaid.
        change = owed[row] + step * (station_w[station] / budget_w[station] - 1)
        owed[row] = min(max(change - _LARGEST_STEP, 0.0), 4 * _LARGEST_STEP)
        ratio = per_w[station] * budget_w[station] * math.exp(min(change, _LARGEST_STEP))
        per_w[station] = min(max(ratio, 1 / _WIDEST_RATIO), _WIDEST_RATIO) / budget_w[station]
