"""Our own controller: potentials solved from a model that bulletins keep true."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from netmimo.arrays import Bools, Floats, Ints
from netmimo.errors import InputError
from netmimo.policies.builtin.priced import PricedPolicy
from netmimo.policies.interface.base import Needs
from netmimo.policies.interface.options import FROZEN, NO_BULLETIN, Option
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.views import Bulletin, ControllerView, ManagerView, UserMean
from netmimo.policies.numerics.bellman import Queues, defend_service, improve_priorities
from netmimo.policies.numerics.crowd import Crowd
from netmimo.policies.numerics.deadlines import Deadlines, add_usual_bids, bid
from netmimo.policies.numerics.outlook import best_snr
from netmimo.policies.numerics.pairing import Pairing

_MEAN_RATE_SLOTS = 200
_LEAST_MEAN_NATS = 1e-3


def _harm_unpriced(setup: Setup, needs: Needs) -> str | None:
    if setup.scenario.policy.frozen:
        return FROZEN
    if needs.bulletin_slots > setup.scenario.slots:
        return NO_BULLETIN
    if setup.peak_w < math.inf:
        return None  # Harm then also tells what a station's own watts cost.
    if setup.network.stations == 1:
        return "on a single cell"
    unpriced = setup.scenario.policy.options.get("interference_price") == 0
    return "while policy.options.interference_price is 0" if unpriced else None


# The first choice suits the paper's setting, and the second loaded, bursty cells.
HARM = Option("auto", idle=_harm_unpriced, choices=("steady", "bursty"))
_AUTOMATIC = {
    "selection": Option("auto", idle=None, choices=("priority", "pairing")),
    "leak_prices": Option("auto", idle=None, choices=("per-stream", "per-cluster")),
    "harm": HARM,
}


class QueueAwarePlus(PricedPolicy):
    """Solved potentials, priced interference, regularised precoding and drift-based clustering."""

    reads = ("cost", "drop_penalty", "pattern_search")
    _declared_options = PricedPolicy._declared_options | _AUTOMATIC

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        outlook, cost, load, network = self.outlook, setup.queue_cost, setup.load, setup.network
        cost = cost * (load.levels * setup.cost_factor / cost[:, -1])[:, None]
        self._queues = Queues(
            cost=cost.copy(),
            drop_cost=np.zeros(len(cost)),
            arrivals=np.zeros(len(cost)),
            snr_price=outlook.snr_price,
            most_nats=outlook.most_nats,
            fades=outlook.fades,
            levels_per_nat=setup.levels_per_nat,
        )
        self._saturated = np.flatnonzero(load.saturated)
        self._full_cost = np.maximum(cost[load.saturated, -1], 1e-100)
        self._deadlines = None if load.delay_budget_s is None else Deadlines.start(setup, outlook)
        chosen = self.options
        self._bursty = chosen["harm"] == "bursty"
        self._pairing = self._crowd = None
        if not setup.serving_sets and chosen["selection"] == "pairing":
            self._pairing = Pairing.empty(setup)
        if not setup.serving_sets and chosen["leak_prices"] == "per-cluster":
            self._crowd = Crowd(setup, outlook, self._beams)
        self._peak_snr = best_snr(setup, np.full(network.stations, min(setup.peak_w, 1e30)))
        self._cost, self._usual_snr = cost, best_snr(setup, network.budget_w.clip(0, setup.peak_w))
        self._perceives = np.isinf(load.budget_s) & (setup.scenario.link.model == "nr")
        sharing = np.bincount(network.station_of_user)[network.station_of_user]
        # A queue that discards never fills, so what a full one would bid says nothing of it.
        self._turns = np.minimum(network.antennas / sharing, 1) * ~load.discard_late

        outlook.priority[:] = cost[:, -1:] * np.linspace(0, 1, cost.shape[1])
        self._solve(steps=20, full_mean_nats=np.ones(self._saturated.size))

    @classmethod
    def needs(cls, setup: Setup) -> Needs:
        options = cls.read_options(setup)
        if options.get("leak_prices") == "per-cluster" and options["precoder"] != "regularised":
            raise InputError.at("policy.options.leak_prices", "needs the precoder regularised")
        readings: tuple[str, ...] = ()
        if setup.load.saturated.any():
            readings += ("mean_rate_bps",)
        if setup.load.delay_budget_s is not None:
            readings += ("backlog_bits", "time_to_deadline_s")
        flags: dict[str, Any] = dict.fromkeys(readings, True)
        return replace(
            super().needs(setup),
            # Its power follows the queues so closely that a run's mean strays by a few percent.
            budget_share=0.985,
            at_controller=readings,
            mean_rate_slots=_MEAN_RATE_SLOTS,
            mean_interference=options.get("selection") == "pairing",
            **flags,
        )

    @classmethod
    def _automatic(cls, setup: Setup) -> dict[str, str]:
        """The second choices suit crowded stations, delay budgets, full buffers and the NR link."""
        load, network = setup.load, setup.network
        loaded = bool(
            np.bincount(network.station_of_user).max() > network.antennas
            or load.delay_budget_s is not None
            or load.saturated.any()
            or setup.scenario.link.model == "nr"
        )
        precoder = (cls.option_defaults | setup.scenario.policy.options).get("precoder")
        pairs = loaded and precoder == "regularised" and not setup.serving_sets
        return {
            key: option.choices[loaded if key == "harm" else pairs]
            for key, option in _AUTOMATIC.items()
            if key == "harm" or key in cls.option_defaults or not setup.serving_sets
        }

    def worth(self, view: ControllerView | ManagerView) -> Floats:
        """The potential's slope, with a deadline's bid; proportional fair for a full buffer."""
        setup, worth = self.setup, super().worth(view)
        slot_s = setup.scenario.slot_s
        if (terms := self._deadlines) is not None:
            terms.level[:], terms.worth[:] = view.level, worth
            np.divide(view.backlog_bits, setup.bits_per_nat, out=terms.backlog_nats)
            np.divide(view.time_to_deadline_s, slot_s, out=terms.slots_left)
            bid(terms)
            worth[:] = terms.worth
        if (full := self._saturated).size:
            mean_nats = view.mean_rate_bps[full] * (slot_s / setup.bits_per_nat) + _LEAST_MEAN_NATS
            worth[full] = (view.level[full] > 0) * self._full_cost / mean_nats
        return worth

    def adapt(self, bulletin: Bulletin, clusters: Ints) -> None:
        outlook, full, slots = self.outlook, self._saturated, self.options["bulletin_slots"]
        bids = outlook.priority.copy()
        if self._deadlines is not None:
            add_usual_bids(self._deadlines, bids, 1 / self.setup.levels_per_nat)
        outlook.absorb(bulletin, slots, bids, self._bursty)
        # A full buffer's row of priorities follows the mean rate that its station reports.
        mean_nats = self._full_cost / np.maximum(outlook.priority[full, -1], 1e-200)
        latest = bulletin.users[full, UserMean.RATE_NATS] + _LEAST_MEAN_NATS
        self._solve(2, latest + (mean_nats - latest) * (1 - 1 / _MEAN_RATE_SLOTS) ** slots)

    def potentials(self, table: Floats) -> Floats:
        potential = self.outlook.priority.cumsum(axis=1) / self.setup.levels_per_nat
        return potential[self.setup.clusters.member_user]

    def _select(self, view: ManagerView) -> Bools:
        if self._pairing is not None:
            self._pairing.price_per_w[:] = self._beams.base_price
            self._pairing.expect_leaks(self.setup, view)
            return self._pairing.choose(view)
        chosen = super()._select(view)
        return chosen if self._crowd is None else chosen & (view.priority > 0)

    def _steer(self, view: ManagerView) -> None:
        return super()._steer(view) if self._crowd is None else self._crowd.steer(view)

    def _solve(self, steps: int, full_mean_nats: Floats) -> None:
        outlook, setup, queues, full = self.outlook, self.setup, self._queues, self._saturated
        arrivals = np.maximum(outlook.arrivals, 1e-3 * setup.levels_per_nat, out=queues.arrivals)
        if (users := self._perceives).any():
            # A slot's wait takes more of a fast user's perceived throughput than of a slow one's.
            speed = np.log1p(self._usual_snr / outlook.floor) / setup.most_nats
            queues.cost[users] = self._cost[users] * speed[users, None].clip(1e-3, 1)
        # Unless told, a drop costs a full queue for the time between two arrivals: giving up on
        # a user then costs twice what its queue does.
        penalty = setup.scenario.policy.drop_penalty
        drop_slots = 1 / arrivals if penalty is None else penalty / setup.load.levels
        queues.drop_cost[:] = queues.cost[:, -1] * drop_slots
        if penalty is None:
            alone_nats = np.minimum(np.log1p(self._peak_snr / outlook.floor), outlook.most_nats[-1])
            defend_service(queues, self._turns * alone_nats)
        improve_priorities(outlook.priority, queues, steps)
        outlook.priority[full, 1:] = (self._full_cost / full_mean_nats)[:, None]
