"""What bulletins tell of the network. Every instance of a policy works it out alike."""

import math
from statistics import NormalDist

import numpy as np

from netmimo.arrays import Floats, Ints, State
from netmimo.jit import ArrayRecord, kernel, lean
from netmimo.policies.interface.guard import like
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.views import Bulletin, UserMean
from netmimo.policies.numerics.bellman import expected_rates
from netmimo.radio.diversity import diversity
from netmimo.radio.links import Links
from netmimo.radio.network import Network

_FADES = 8
# How many slots each estimate remembers.
_ARRIVALS_SLOTS, _FLOOR_SLOTS, _HARM_SLOTS, _SLOW_SLOTS = 4_000, 1_000, 200, 2_000
# Another station within reach is in a user's cluster about this often.
_PARTNER_SHARE = 0.5
_IDLE_SHARE = 0.05  # of its power, so that a silent station's watts count as cheap


class Outlook(ArrayRecord):
    """Slow estimates, and the priority of every user at every level that goes with them.

    Prices are in the multipliers' unit of cost, and interference in units of the noise power.
    """

    network: Network
    links: Links
    member_gain: Floats  # (members, positions) mean gains from a candidate cluster's stations
    fades: Floats
    most_nats: Floats  # (levels + 1,) the highest rate that is of use
    most_sinr: Floats  # (levels + 1,) the SINR of that rate
    gap: float  # to Shannon's rate; the SINRs here are over it
    interference_price: float
    peak_w: float
    in_bytes: bool

    # The rest is the policy's memory.
    priority: Floats  # (users, levels + 1) the worth of a nat; the policy fills it
    arrivals: Floats  # (users,) levels a slot
    floor: Floats  # (users,) noise plus interference while being served
    harm_price: Floats  # (users,) the mean cost to a user of one more unit of interference
    slow_harm: Floats  # (users,) the same over a longer time
    snr_price: Floats  # (users,) the typical cost of one unit of SINR
    bias: Floats  # (users,) the logarithm of a correction to that
    heard: Floats  # (users, 2) the mean interference, and the share of slots that measured it
    multiplier: Floats  # (stations,)
    harm_per_w: Floats  # (stations,) the mean cost of a watt to the users of other stations
    slots: Floats  # (1,) covered by the bulletins so far

    @classmethod
    def start(cls, setup: Setup, memory: State, interference_price: float) -> "Outlook":
        network, clusters, users = setup.network, setup.clusters, setup.network.users
        remembered = {
            "priority": np.zeros((users, setup.load.levels + 1)),
            "arrivals": np.full(users, setup.levels_per_nat),  # A guess, soon forgotten.
            "floor": np.ones(users),
            "harm_price": np.zeros(users),
            "multiplier": 1 / network.budget_w,
            "harm_per_w": np.zeros(network.stations),
            "snr_price": np.ones(users),
            "heard": np.zeros((users, 2)),
            "bias": np.zeros(users),
            "slow_harm": np.zeros(users),
            "slots": np.zeros(1),
        }
        memory.update(remembered)
        stations = np.repeat(clusters.stations, np.diff(clusters.member_start), axis=0)
        outlook = cls(
            network=network,
            links=setup.links,
            member_gain=network.gain_per_w[clusters.member_user[:, None], stations],
            fades=_fades(_typical_diversity(setup)),
            most_nats=_most_nats(setup),
            most_sinr=np.expm1(_most_nats(setup)),
            gap=setup.snr_gap,
            interference_price=interference_price,
            peak_w=setup.peak_w,
            in_bytes=setup.load.in_bytes,
            **remembered,
        )
        _price(outlook)
        return outlook

    def absorb(self, bulletin: Bulletin, slots: int, bids: Floats, bursty: bool = False) -> None:
        """`bids` is like `priority`: what a nat has usually been worth at each level.

        `bursty` is for interference that comes and goes. A user is then most easily harmed just
        when its interferers are silent, so its mean harm times their mean gain is far too much.
        Its harm is held to that at its mean floor instead.
        """
        self.slots[0] += slots
        age = float(self.slots[0])

        def share(memory_slots: int, prior_slots: int = 0) -> float:
            return min(1.0, slots / min(age + prior_slots, memory_slots))

        means = like(np.empty((self.floor.size, len(UserMean))), bulletin.users, "bulletin.users")
        means = np.array(means, order="C")
        _track_arrivals(self, means, share(_ARRIVALS_SLOTS, 200), share(_FLOOR_SLOTS))
        _track_harm(self, means, bids, share(_HARM_SLOTS), share(_SLOW_SLOTS), bursty)
        # The model of `snr_price` is rough: correct it until it predicts the rates obtained.
        worth, most, level = _busy_queues(self, means, bids)
        expected = expected_rates(worth, self.snr_price, most, self.fades)
        error = means[:, UserMean.BUSY] * expected - means[:, UserMean.RATE_NATS]
        if self.in_bytes:
            # A backlog that a slot may clear says nothing of the rate that was on offer.
            error *= 2 * expected < most * (1 - 1 / level)
        self.bias[:] = (self.bias + share(_SLOW_SLOTS, 100) * error).clip(-5, 5)
        paid_per_w = self._paid(bulletin, share(_FLOOR_SLOTS)) if self.peak_w < math.inf else 0
        self.multiplier[:] = np.maximum(bulletin.multiplier, paid_per_w)
        _price(self)

    def _paid(self, bulletin: Bulletin, share: float) -> Floats:
        """Under a peak limit a multiplier may sink to nothing, yet a watt is no cheaper for it.

        A user that water-fills spends priority · SINR / (1 + SINR), which is its floor times its
        harm price. So the bulletins tell what a station's watts have really been costing.
        """
        network = self.network
        spent = np.bincount(network.station_of_user, self.harm_price * self.floor, network.stations)
        usual_w = np.minimum(self.peak_w, network.budget_w)
        power_w = bulletin.power_w + _IDLE_SHARE * usual_w
        net = spent - _PARTNER_SHARE * self.harm_per_w * power_w  # That part was for harm.
        # One step towards net / power, weighted by the power.
        return (self.multiplier * usual_w + share * net) / (usual_w + share * power_w)


def best_snr(setup: Setup, power_w: Floats) -> Floats:
    """(users,) the mean SNR over the gap, alone in its best cluster or set at these powers."""
    network, clusters, snr = setup.network, setup.clusters, np.zeros(setup.network.users)
    if setup.serving_sets:
        snr = np.sort(network.gain_per_w * power_w)[:, -setup.positions :].sum(axis=1)
    stations = np.repeat(clusters.stations, np.diff(clusters.member_start), axis=0)
    heard = network.gain_per_w[clusters.member_user[:, None], stations] * power_w[stations]
    np.maximum.at(snr, clusters.member_user, (heard * (stations >= 0)).sum(axis=1))
    return snr * network.antennas / setup.snr_gap


def unknown_gain(setup: Setup, stations: Ints) -> Floats:
    """The mean gain that estimates miss, from a row of stations for each user or one for all."""
    users = np.arange(setup.network.users)[:, None]
    gain_per_w = setup.network.gain_per_w[users, stations]
    return np.ascontiguousarray(gain_per_w * setup.unknown_share(users, stations))


def _typical_diversity(setup: Setup) -> float:
    """By the scenario's model of fading, so that a replay of its saved fading repeats a run."""
    if setup.inputs.gains_key:
        return setup.network.antennas
    return float(np.median(diversity(setup.scenario, setup.network, None)))


def _fades(order: float) -> Floats:
    """Quantiles of a Gamma(order) gain of mean 1, by Wilson and Hilferty; and their logs."""
    normal = np.array([NormalDist().inv_cdf((k + 0.5) / _FADES) for k in range(_FADES)])
    gains = (1 - 1 / (9 * order) + normal / math.sqrt(9 * order)) ** 3
    return np.array([gains, np.log(gains)])


def _most_nats(setup: Setup) -> Floats:
    """(levels + 1,) the highest rate that is of use."""
    most = np.full(setup.load.levels + 1, min(setup.most_nats, 50.0))
    if setup.load.in_bytes:
        most = np.minimum(most, np.arange(most.size) / setup.levels_per_nat)
    return most


@lean
def _between(values: Floats, level: float) -> float:
    level = min(max(level, 1.0), values.size - 1.0)
    below = min(int(level), values.size - 2)
    return float(values[below] + (level - below) * (values[below + 1] - values[below]))


@lean
def _track_arrivals(outlook: Outlook, means: Floats, share: float, floor_share: float) -> None:
    arrivals, heard = outlook.arrivals, outlook.heard
    for user, mean in enumerate(means):
        arrivals[user] += share * (mean[UserMean.ARRIVALS.value] - arrivals[user])
        heard[user, 0] += floor_share * (mean[UserMean.INTERFERENCE.value] - heard[user, 0])
        heard[user, 1] += floor_share * (mean[UserMean.PRECODED.value] - heard[user, 1])
        outlook.floor[user] = 1 + heard[user, 0] / (heard[user, 1] + 1e-3)


@lean
def _track_harm(
    outlook: Outlook, means: Floats, bids: Floats, share: float, slow_share: float, bursty: bool
) -> None:
    for user, mean in enumerate(means):
        harm = mean[UserMean.HARM.value]
        if harm > 0:
            level = mean[UserMean.LEVEL_HARM.value] / harm
            # A user that can send all it has loses only the power that makes up for interference.
            enough = outlook.snr_price[user] * math.exp(_between(outlook.most_nats, level))
            if bursty:
                harm = min(harm, mean[UserMean.PRECODED.value] / outlook.floor[user])
                enough = math.inf
            harm *= min(_between(bids[user], level), enough)
        outlook.harm_price[user] += share * (harm - outlook.harm_price[user])
        outlook.slow_harm[user] += slow_share * (harm - outlook.slow_harm[user])


@kernel
def _busy_queues(outlook: Outlook, means: Floats, bids: Floats) -> Floats:
    """(3, users) the priority, most rate and level of each queue while it held anything."""
    typical = np.empty((3, len(means)))
    for user, mean in enumerate(means):
        level = mean[UserMean.LEVEL.value] / max(mean[UserMean.BUSY.value], 1e-9)
        typical[0, user] = _between(bids[user], level)
        typical[1, user] = _between(outlook.most_nats, level)
        typical[2, user] = max(level, 1.0)
    return typical


@kernel
def _price(outlook: Outlook) -> None:
    """Set `harm_per_w`, and `snr_price` for matched filtering at prices that include harm."""
    network, links, scale = outlook.network, outlook.links, outlook.interference_price
    gain_per_w, slow = network.gain_per_w, np.zeros(outlook.harm_per_w.size)
    for station in range(slow.size):
        outlook.harm_per_w[station] = 0
    for user, home in enumerate(network.station_of_user):
        for station in links.station[user]:
            if station != home:
                gain = gain_per_w[user, station]
                outlook.harm_per_w[station] += scale * outlook.harm_price[user] * gain
                slow[station] += scale * outlook.slow_harm[user] * gain
    for user, home in enumerate(network.station_of_user):
        gain = 1e-30
        for station in links.station[user, : links.reach[user]]:
            others, share = slow[station], 1.0
            if station != home:
                own_harm = scale * outlook.slow_harm[user] * gain_per_w[user, station]
                others, share = max(others - own_harm, 0.0), _PARTNER_SHARE
            gain += share * gain_per_w[user, station] / (outlook.multiplier[station] + others)
        floor = math.exp(outlook.bias[user]) * outlook.floor[user] * outlook.gap
        outlook.snr_price[user] = floor / (network.antennas * gain)
