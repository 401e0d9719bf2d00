"""Our own controller: potentials solved from a model that bulletins keep true."""

from dataclasses import replace

import numpy as np

from netmimo.arrays import Floats, Ints
from netmimo.policies.builtin.priced import PricedPolicy
from netmimo.policies.interface.base import Needs
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.views import Bulletin
from netmimo.policies.numerics.bellman import Queues, improve_priorities


class QueueAwarePlus(PricedPolicy):
    """Solved potentials, priced interference, regularised precoding and drift-based clustering."""

    reads = ("cost", "drop_penalty", "pattern_search")

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        outlook, cost = self.outlook, setup.queue_cost
        cost = cost * (setup.load.levels * setup.cost_factor / cost[:, -1])[:, None]
        self._queues = Queues(
            cost=cost,
            drop_cost=np.zeros(len(cost)),
            arrivals=np.zeros(len(cost)),
            snr_price=outlook.snr_price,
            most_nats=outlook.most_nats,
            fades=outlook.fades,
            levels_per_nat=setup.levels_per_nat,
        )
        outlook.priority[:] = cost[:, -1:] * np.linspace(0, 1, cost.shape[1])
        self._solve(steps=20)

    @classmethod
    def needs(cls, setup: Setup) -> Needs:
        # Its power follows the queues so closely that a run's mean strays by a few percent.
        return replace(super().needs(setup), budget_share=0.985)

    def adapt(self, bulletin: Bulletin, clusters: Ints) -> None:
        super().adapt(bulletin, clusters)
        self._solve(steps=2)

    def potentials(self, table: Floats) -> Floats:
        potential = self.outlook.priority.cumsum(axis=1) / self.setup.levels_per_nat
        return potential[self.setup.clusters.member_user]

    def _solve(self, steps: int) -> None:
        outlook, setup, queues = self.outlook, self.setup, self._queues
        arrivals = np.maximum(outlook.arrivals, 1e-3 * setup.levels_per_nat, out=queues.arrivals)
        # Unless told, a drop costs a full queue for the time between two arrivals: giving up on
        # a user then costs twice what its queue does.
        penalty = setup.scenario.policy.drop_penalty
        drop_slots = 1 / arrivals if penalty is None else penalty / setup.load.levels
        queues.drop_cost[:] = queues.cost[:, -1] * drop_slots
        improve_priorities(outlook.priority, queues, steps)
