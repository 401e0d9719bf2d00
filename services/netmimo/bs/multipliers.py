"""The price of power at each station, which holds its mean power to the budget."""

import math

import numpy as np

from netmimo.arrays import Bools, Floats, Ints, State
from netmimo.bs.signals import Signals
from netmimo.jit import ArrayRecord, lean
from netmimo.policies.interface.base import Needs
from netmimo.policies.interface.setup import Setup
from netmimo.radio.clusters import Clusters, users_of
from netmimo.results.tally import Station

_DECAY_SLOTS, _DECAY_EXPONENT = 100, 0.8
_LARGEST_STEP = 0.5
_WIDEST_RATIO = 1e9  # to the starting price, either way; a price of zero means infinite power
# Once a station with nothing to send has spent less than this share of its budget of late, its
# price stops falling. It would otherwise meet the next packet with a price near zero.
_RESTING_SHARE = 0.05
# Priorities span more in a longer buffer, so a price has further to climb, and its station
# overspends all the way up. Past a default buffer, the decaying step may grow in proportion. A
# lively price lengthens queues, so it does only as far as the station has overspent so far.
_TOLERATED_SHARE, _HASTE_PER_SHARE = 1.03, 200
_USUAL_PACKETS, _USUAL_BYTE_LEVELS = 9, 32
_MOST_HASTE, _MOST_HASTENED_STEP = 16.0, 0.02


class Multipliers(ArrayRecord):
    stations: Ints  # this shard's; `owed` and `age_slots` have a row for each
    clusters: Clusters
    level: Ints  # (users,) the queues' own array
    budget_w: Floats  # (stations,) as are the next two
    working: Bools
    per_w: Floats
    first_step: float
    least_step: float
    most_haste: float
    totals: Floats  # (this shard's stations, Station) since the first slot
    owed: Floats
    age_slots: Ints

    @classmethod
    def start(
        cls, setup: Setup, needs: Needs, stations: Ints, level: Ints, totals: Floats
    ) -> "Multipliers":
        budget_w = setup.network.budget_w
        return cls(
            stations=stations,
            clusters=setup.clusters,
            level=level,
            budget_w=needs.budget_share * budget_w,
            working=np.ones(budget_w.size, dtype=np.bool_),
            per_w=1 / budget_w,
            first_step=needs.multiplier_step,
            least_step=needs.least_multiplier_step,
            most_haste=_most_haste(setup) if needs.queues else 1.0,
            totals=totals,
            owed=np.zeros(stations.size),
            age_slots=np.zeros(stations.size, dtype=np.int64),
        )

    def state(self) -> State:
        return {
            "station/multiplier": self.per_w,
            "station/owed": self.owed,
            "station/age_slots": self.age_slots,
        }


def _most_haste(setup: Setup) -> float:
    usual = _USUAL_BYTE_LEVELS if setup.load.in_bytes else _USUAL_PACKETS
    return min(setup.load.levels / usual, _MOST_HASTE)


@lean
def update_multipliers(prices: Multipliers, air: Signals) -> None:
    """(35), as stochastic dual ascent on the logarithm, since prices span orders of magnitude."""
    decay = (1 + prices.age_slots[0] / _DECAY_SLOTS) ** _DECAY_EXPONENT
    for row, station in enumerate(prices.stations):
        prices.age_slots[row] += 1
        if not prices.working[station] or _rests(prices, air, station):
            continue  # Or it would save up a burst for its return.
        budget_w, step = prices.budget_w[station], prices.first_step / decay
        slots = max(prices.totals[row, Station.SLOTS.value], 1)
        share = prices.totals[row, Station.POWER_W.value] / (slots * budget_w)
        haste = min(_HASTE_PER_SHARE * (share - _TOLERATED_SHARE), prices.most_haste)
        step = max(step, min(haste * step, _MOST_HASTENED_STEP), prices.least_step)
        # What a burst's step loses to the limit is taken later, or bursts would go unpaid.
        change = prices.owed[row] + step * (air.station_w[station] / budget_w - 1)
        prices.owed[row] = min(max(change - _LARGEST_STEP, 0.0), 4 * _LARGEST_STEP)
        ratio = prices.per_w[station] * budget_w * math.exp(min(change, _LARGEST_STEP))
        prices.per_w[station] = min(max(ratio, 1 / _WIDEST_RATIO), _WIDEST_RATIO) / budget_w


@lean
def _rests(prices: Multipliers, air: Signals, station: int) -> bool:
    users = users_of(prices.clusters, station)  # Cluster b is station b alone.
    resting = users.size > 0 and air.station_w[station] == 0
    for user in users:
        resting &= prices.level[user] == 0
    return bool(resting and air.recent_w[station] < _RESTING_SHARE * prices.budget_w[station])
