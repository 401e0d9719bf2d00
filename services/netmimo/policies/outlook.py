"""What bulletins tell of the network. Every instance of a policy works it out alike."""

import math
from statistics import NormalDist

import numpy as np

from netmimo.arrays import Floats, Ints, State
from netmimo.jit import kernel
from netmimo.policies.bellman import expected_rates
from netmimo.policies.filling import peak_w
from netmimo.policies.setup import Setup
from netmimo.policies.views import Bulletin, UserMean

_FADES = 8
# How many slots each estimate remembers.
_ARRIVALS_SLOTS, _FLOOR_SLOTS, _HARM_SLOTS, _SLOW_SLOTS = 4_000, 1_000, 200, 2_000
# Another station within reach is in a user's cluster about this often.
_PARTNER_SHARE = 0.5
_IDLE_SHARE = 0.05  # of its power, so that a silent station's watts count as cheap


class Outlook:
    """Slow estimates, and the priority of every user at every level that goes with them.

    Prices are in the multipliers' unit of cost, and interference in units of the noise power.
    """

    def __init__(self, setup: Setup, memory: State, interference_price: float) -> None:
        network, load = setup.network, setup.load
        users = network.users
        self._setup = setup
        self._interference_price = interference_price
        self.fades = _fades(network.antennas)
        self.most_nats = _most_nats(setup)

        def remember(name: str, array: Floats) -> Floats:
            memory[name] = array
            return array

        self.priority = remember("priority", np.zeros((users, load.levels + 1)))
        """(users, levels + 1) the worth of a nat; the policy fills it."""
        self.arrivals = remember("arrivals", np.full(users, setup.levels_per_nat))
        """(users,) levels a slot. The first guess, one nat's worth, is soon forgotten."""
        self.floor = remember("floor", np.ones(users))
        """(users,) noise plus interference while being served."""
        self.harm_price = remember("harm_price", np.zeros(users))
        """(users,) the mean cost to a user of one more unit of interference."""
        self.multiplier = remember("multiplier", 1 / network.budget_w)
        self.harm_per_w = remember("harm_per_w", np.zeros(network.stations))
        """(stations,) the mean cost of a watt to the users of other stations."""
        self.snr_price = remember("snr_price", np.ones(users))
        """(users,) the typical cost of one unit of SINR."""
        self._heard = remember("heard", np.zeros((users, 2)))
        self._bias = remember("bias", np.zeros(users))
        self._slow_harm = remember("slow_harm", np.zeros(users))
        self._slots = remember("slots", np.zeros(1))
        self._peak_w = peak_w(setup)
        self._price()

    def absorb(self, bulletin: Bulletin, slots: int) -> None:
        self._slots += slots
        age = float(self._slots[0])

        def share(memory_slots: int, prior_slots: int = 0) -> float:
            return min(1.0, slots / min(age + prior_slots, memory_slots))

        worth, most, level = _absorb(
            bulletin.users,
            self.priority,
            self.snr_price,
            self.most_nats,
            share(_ARRIVALS_SLOTS, 200),
            share(_FLOOR_SLOTS),
            share(_HARM_SLOTS),
            share(_SLOW_SLOTS),
            self.arrivals,
            self._heard,
            self.floor,
            self.harm_price,
            self._slow_harm,
        )
        # The model of `snr_price` is rough: correct it until it predicts the rates obtained.
        expected = expected_rates(worth, self.snr_price, most, self.fades)
        error = bulletin.users[:, UserMean.BUSY] * expected - bulletin.users[:, UserMean.RATE_NATS]
        if self._setup.load.in_bytes:
            # A backlog that a slot may clear says nothing of the rate that was on offer.
            error *= 2 * expected < most * (1 - 1 / level)
        self._bias += share(_SLOW_SLOTS, 100) * error
        self._bias.clip(-5, 5, out=self._bias)
        paid_per_w = self._paid(bulletin, share(_FLOOR_SLOTS)) if self._peak_w < math.inf else 0
        self.multiplier[:] = np.maximum(bulletin.multiplier, paid_per_w)
        self._price()

    def _paid(self, bulletin: Bulletin, share: float) -> Floats:
        """Under a peak limit a multiplier may sink to nothing, yet a watt is no cheaper for it.

        A user that water-fills spends priority · SINR / (1 + SINR), which is its floor times its
        harm price. So the bulletins tell what a station's watts have really been costing.
        """
        network = self._setup.network
        spent = np.bincount(network.station_of_user, self.harm_price * self.floor, network.stations)
        usual_w = np.minimum(self._peak_w, network.budget_w)
        power_w = bulletin.power_w + _IDLE_SHARE * usual_w
        spent = spent - _PARTNER_SHARE * self.harm_per_w * power_w  # That part was for harm.
        # One step towards spent / power, weighted by the power.
        return (self.multiplier * usual_w + share * spent) / (usual_w + share * power_w)

    def _price(self) -> None:
        network, links = self._setup.network, self._setup.links
        _price(
            network.gain_per_w,
            network.station_of_user,
            links.station,
            links.reach,
            network.antennas,
            self.multiplier,
            self.harm_price,
            self._slow_harm,
            self.floor,
            self._bias,
            self._interference_price,
            self.harm_per_w,
            self.snr_price,
        )


def _fades(antennas: int) -> Floats:
    """Quantiles of a Gamma(antennas) gain of mean 1, by Wilson and Hilferty; and their logs."""
    normal = np.array([NormalDist().inv_cdf((k + 0.5) / _FADES) for k in range(_FADES)])
    gains = (1 - 1 / (9 * antennas) + normal / math.sqrt(9 * antennas)) ** 3
    return np.array([gains, np.log(gains)])


def _most_nats(setup: Setup) -> Floats:
    """(levels + 1,) the highest rate that is of use."""
    cap = setup.scenario.channel.max_bps_per_hz
    most = np.full(setup.load.levels + 1, 50.0 if cap is None else cap * math.log(2))
    if setup.load.in_bytes:
        most = np.minimum(most, np.arange(most.size) / setup.levels_per_nat)
    return most


@kernel
def _between(values: Floats, level: float) -> float:
    level = min(max(level, 1.0), values.size - 1.0)
    below = min(int(level), values.size - 2)
    return float(values[below] + (level - below) * (values[below + 1] - values[below]))


@kernel
def _absorb(
    means: Floats,
    priority: Floats,
    snr_price: Floats,
    most_nats: Floats,
    arrivals_share: float,
    floor_share: float,
    harm_share: float,
    slow_share: float,
    arrivals: Floats,
    heard: Floats,
    floor: Floats,
    harm_price: Floats,
    slow_harm: Floats,
) -> Floats:
    """Update the estimates. Returns the priority, most rate and level of each busy queue."""
    typical = np.empty((3, len(means)))
    for user in range(len(means)):
        mean = means[user]
        arrivals[user] += arrivals_share * (mean[UserMean.ARRIVALS.value] - arrivals[user])
        heard[user, 0] += floor_share * (mean[UserMean.INTERFERENCE.value] - heard[user, 0])
        heard[user, 1] += floor_share * (mean[UserMean.PRECODED.value] - heard[user, 1])
        floor[user] = 1 + heard[user, 0] / (heard[user, 1] + 1e-3)

        harm = mean[UserMean.HARM.value]
        if harm > 0:
            level = mean[UserMean.LEVEL_HARM.value] / harm
            # A user that can send all it has loses only the power that makes up for interference.
            enough = snr_price[user] * math.exp(_between(most_nats, level))
            harm *= min(_between(priority[user], level), enough)
        harm_price[user] += harm_share * (harm - harm_price[user])
        slow_harm[user] += slow_share * (harm - slow_harm[user])

        level = mean[UserMean.LEVEL.value] / max(mean[UserMean.BUSY.value], 1e-9)
        typical[0, user] = _between(priority[user], level)
        typical[1, user] = _between(most_nats, level)
        typical[2, user] = max(level, 1.0)
    return typical


@kernel
def _price(
    gain_per_w: Floats,
    station_of_user: Ints,
    link_station: Ints,
    reach: Ints,
    antennas: int,
    multiplier: Floats,
    harm_price: Floats,
    slow_harm: Floats,
    floor: Floats,
    bias: Floats,
    scale: float,
    harm_per_w: Floats,
    snr_price: Floats,
) -> None:
    """Set `harm_per_w`, and `snr_price` for matched filtering at prices that include harm."""
    harm_per_w[:] = 0
    slow = np.zeros(harm_per_w.size)
    for user in range(len(link_station)):
        for station in link_station[user]:
            if station != station_of_user[user]:
                harm_per_w[station] += scale * harm_price[user] * gain_per_w[user, station]
                slow[station] += scale * slow_harm[user] * gain_per_w[user, station]
    for user in range(len(link_station)):
        gain = 1e-30
        for station in link_station[user, : reach[user]]:
            others = slow[station]
            if station != station_of_user[user]:
                others = max(others - scale * slow_harm[user] * gain_per_w[user, station], 0.0)
            gain += (
                (1.0 if station == station_of_user[user] else _PARTNER_SHARE)
                * gain_per_w[user, station]
                / (multiplier[station] + others)
            )
        snr_price[user] = math.exp(bias[user]) * floor[user] / (antennas * gain)
