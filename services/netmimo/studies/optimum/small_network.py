"""A network of a few cells as a Markov decision problem on its joint queue state."""

import itertools
from dataclasses import dataclass
from functools import reduce

import numpy as np

from netmimo.arrays import Floats, Ints
from netmimo.bs.backhaul import has_faults
from netmimo.errors import InputError
from netmimo.policies.interface.setup import Setup
from netmimo.radio.streams import Purpose, generator
from netmimo.studies.optimum.assumptions import require, require_memoryless
from netmimo.studies.optimum.joint_power import PowerProblem
from netmimo.studies.optimum.markov import Rule, poisson_arrivals

MAX_CELLS, MAX_USERS, MAX_STATES = 3, 4, 256
# Meeting several budgets exactly takes a coin toss between tied patterns. Q-factors this close,
# in units of one queued packet's cost, share the slots; the dual function is then smooth.
_TIE = 2e-3


@dataclass(frozen=True)
class Beams:
    """One pattern's unit-norm zero-forcing precoders, over the channel samples."""

    coupling: Floats  # (samples, users, users) what the row's user receives of the column's watt
    station_share: Floats  # (samples, users, stations) who sends each user's watt


@dataclass(frozen=True)
class NetworkRule(Rule):
    q_factor: Floats  # (states, patterns) the Q-factor plus θ
    pattern_share: Floats  # (states, patterns)
    power_w: Floats  # (states, stations)
    drops: Floats  # (states, users) mean packets dropped in a slot
    sample_values: Floats  # (states, samples) the part of the Q-factor that depends on fading


class SmallNetwork:
    """States are the users' queue lengths, in C order. Expectations are means over samples."""

    def __init__(self, setup: Setup, samples: int) -> None:
        _require_solvable(setup)
        self.setup = setup
        users, levels = setup.network.users, setup.load.levels
        self.shape = (levels + 1,) * users
        self.queues: Ints = np.array(list(np.ndindex(*self.shape)))  # (states, users)
        self.queue_cost: Floats = setup.queue_cost[np.arange(users), self.queues].sum(axis=1)
        self.arrivals_per_slot = setup.load.packets_per_s * setup.scenario.slot_s
        penalty = setup.scenario.policy.drop_penalty or 0.0
        self.drop_cost = penalty * setup.queue_cost[:, -1] / levels
        laws, drops = zip(
            *(poisson_arrivals(m, levels) for m in self.arrivals_per_slot), strict=True
        )
        self._arrivals: Floats = reduce(
            lambda left, right: np.asarray(np.kron(left, right), float), laws
        )
        self._drops: Floats = np.array(drops)[np.arange(users), self.queues]
        self._tie = _TIE * float(setup.queue_cost[:, -1].mean()) / levels
        self.patterns = _patterns(setup)
        self.beams = _sample_beams(setup, self.patterns, samples)

    def power_problems(self, potential: Floats) -> list[PowerProblem]:
        outlook = (self._arrivals @ potential + self._drops @ self.drop_cost).reshape(self.shape)
        rate = self.setup.levels_per_nat
        return [PowerProblem(queue, outlook, rate) for queue in np.ndindex(*self.shape)]

    def best_rule(self, potential: Floats, multiplier: Floats, beams: list[Beams]) -> NetworkRule:
        """The right-hand side of the equivalent Bellman equation, over the patterns of `beams`."""
        states, samples = len(self.queues), len(beams[0].coupling)
        prices = [beam.station_share @ multiplier for beam in beams]
        q_factor, share = np.zeros((2, states, len(beams)))
        power_w, departures = np.zeros((states, multiplier.size)), np.zeros((states, states))
        sample_values = np.zeros((states, samples))
        for state, problem in enumerate(self.power_problems(potential)):
            answers = [problem.solve(b.coupling, p) for b, p in zip(beams, prices, strict=True)]
            q_factor[state] = [self.queue_cost[state] + values.mean() for _, values, _ in answers]
            odds = np.exp((q_factor[state].min() - q_factor[state]) / self._tie)
            share[state] = odds / odds.sum()
            for part, beam, (user_w, values, law) in zip(share[state], beams, answers, strict=True):
                power_w[state] += part * np.tensordot(user_w, beam.station_share, 2) / samples
                departures[state, problem.next_states] += part * law
                sample_values[state] += part * values
        drops = departures @ self._drops
        # The entropy term makes those shares the exact minimiser, so that the iteration converges.
        cost = self.queue_cost + power_w @ multiplier + drops @ self.drop_cost
        cost += self._tie * (share * np.log(share.clip(1e-300))).sum(axis=1)
        transition = departures @ self._arrivals
        return NetworkRule(cost, transition, q_factor, share, power_w, drops, sample_values)


def _patterns(setup: Setup) -> list[Ints]:
    """Every partition into candidate clusters, those with the fewest clusters first."""
    stations, patterns = setup.network.stations, []
    for count in range(1, stations + 1):
        for groups in itertools.combinations(setup.clusters.index, count):
            if sorted(itertools.chain(*groups)) == list(range(stations)):
                cluster = {b: setup.clusters.index[group] for group in groups for b in group}
                patterns.append(np.array([cluster[b] for b in range(stations)]))
    return patterns


def _sample_beams(setup: Setup, patterns: list[Ints], samples: int) -> list[Beams]:
    network = setup.network
    shape = (samples, network.users, network.stations, network.antennas)
    normals = generator(setup.scenario.seed, Purpose.STUDY).standard_normal((*shape, 2))
    channel = normals @ [1, 1j] * np.sqrt(network.gain_per_w / 2)[:, :, None]
    rows = channel.reshape(samples, network.users, -1)
    beams = []
    for pattern in patterns:
        # With the links between clusters cut, one pseudo-inverse serves every cluster.
        within = pattern[network.station_of_user, None] == pattern
        known = (channel * within[:, :, None]).reshape(rows.shape)
        precoder = np.linalg.pinv(known / np.linalg.norm(known, axis=2, keepdims=True))
        precoder /= np.linalg.norm(precoder, axis=1, keepdims=True)
        share = (np.abs(precoder.transpose(0, 2, 1)) ** 2).reshape(shape).sum(axis=3)
        beams.append(Beams(np.abs(rows @ precoder) ** 2, share))
    return beams


def _require_solvable(setup: Setup) -> None:
    require_memoryless(setup, "the exact solver")
    scenario, network, load = setup.scenario, setup.network, setup.load
    if network.stations > MAX_CELLS:
        raise InputError.at(
            "network.cells", f"the exact solver takes {MAX_CELLS} at most, not {network.stations}"
        )
    if network.users > MAX_USERS:
        raise InputError.at(
            "network.users_per_cell",
            f"the exact solver takes {MAX_USERS} users in all at most, not {network.users}",
        )
    states = (load.levels + 1) ** network.users
    longest = int(MAX_STATES ** (1 / network.users) + 1e-9) - 1
    home_gain = network.gain_per_w[np.arange(network.users), network.station_of_user]
    needs = {
        "traffic.buffer_packets": (
            states <= MAX_STATES,
            f"at most {MAX_STATES} joint queue states, not {states:,}: use a buffer of {longest}",
        ),
        "traffic.packets_per_s": ((load.packets_per_s > 0).all(), "traffic for every user"),
        "network.antennas": (
            np.bincount(network.station_of_user).max() <= network.antennas,
            "no more users in a cell than antennas",
        ),
        "network.gains": ((home_gain > 0).all(), "a path from every user to its station"),
        "network.interference": (setup.near_stations == network.stations, "dense interference"),
        "network.peak_power_dbm": (scenario.network.peak_power_dbm is None, "no peak limit"),
        "channel.max_bps_per_hz": (scenario.channel.max_bps_per_hz is None, "no cap on the rate"),
        "link.model": (scenario.link.model == "shannon", "Shannon's rates"),
        "channel.estimation_error": (scenario.channel.estimation_error == 0, "exact channels"),
        "csi": (setup.csi is None, "exact channels in every slot"),
        "policy.pattern_period_slots": (
            scenario.policy.pattern_period_slots == 1,
            "a new pattern in every slot",
        ),
        "backhaul": (not has_faults(setup), "a backhaul without delay, loss or outages"),
    }
    require("the exact solver", needs)
