"""The exact solution of the paper's constrained problem, for a few cells with short buffers.

The class of policies is the paper's: a pattern chosen from the queues alone, minimum-norm zero
forcing among all of a cluster's users, and powers that may depend on every queue and channel.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from netmimo.arrays import Floats
from netmimo.policies.interface.setup import build_setup
from netmimo.scenario.schema import Scenario
from netmimo.studies.optimum.dual import maximise_dual
from netmimo.studies.optimum.markov import Solution, relative_value_iteration
from netmimo.studies.optimum.per_user import UserQueue
from netmimo.studies.optimum.small_network import Beams, NetworkRule, SmallNetwork

TOLERANCE = 3e-4
_ROUGH_SAMPLES = 250


@dataclass(frozen=True)
class Optimum:
    """Long-run means of the optimal policy. Costs and queues are for each user."""

    network: SmallNetwork
    multiplier_per_w: Floats
    solution: Solution[NetworkRule]

    @property
    def mean_power_w(self) -> Floats:
        return self.solution.occupancy @ self.solution.rule.power_w

    @property
    def mean_queue_packets(self) -> float:
        return float((self.solution.occupancy @ self.network.queues).mean())

    @property
    def drop_rate(self) -> float:
        drops = self.solution.occupancy @ self.solution.rule.drops
        return float(drops.sum() / self.network.arrivals_per_slot.sum())

    @property
    def mean_cost(self) -> float:
        """β f(Q), plus the drop penalty if the scenario has one."""
        network = self.network
        cost = network.queue_cost + self.solution.rule.drops @ network.drop_cost
        return float(self.solution.occupancy @ cost) / len(network.shape)

    @property
    def least_cost(self) -> float:
        """The dual value: on these samples no policy of the class within budget costs less."""
        budgets = float(self.multiplier_per_w @ self.network.setup.network.budget_w)
        return (self.solution.least_cost - budgets) / len(self.network.shape)

    @property
    def standard_error(self) -> float:
        """Of the cost, from sampling the fading, by the envelope theorem."""
        values = self.solution.occupancy @ self.solution.rule.sample_values
        return float(values.std(ddof=1) / np.sqrt(values.size)) / len(self.network.shape)

    @property
    def warnings(self) -> list[str]:
        over = (self.mean_power_w / self.network.setup.network.budget_w).max() > 1.02
        if not over and self.mean_cost - self.least_cost <= 0.01 * self.mean_cost:
            return []
        return [
            "the dual ascent ended without a policy that attains its value within the budgets, "
            "as under overload, where the optimum takes turns at giving up on a queue; "
            f"all that is certain is that the optimum is at least {self.least_cost:.4g}"
        ]


def solve_exact(
    scenario: Scenario, samples: int = 4_000, on_iteration: Callable[[], None] = lambda: None
) -> Optimum:
    """Raises InputError for a scenario that is too large, or outside the paper's model."""
    network = SmallNetwork(build_setup(scenario), samples)
    budget_w = network.setup.network.budget_w
    guesses = [queue.first_potential() for queue in user_queues(network)]
    potential, multiplier = reduce(np.add.outer, guesses).ravel(), 1 / budget_w
    beams = network.beams

    def solve(multiplier: Floats) -> Solution[NetworkRule]:
        nonlocal potential

        def improve(potential: Floats) -> NetworkRule:
            on_iteration()
            return network.best_rule(potential, multiplier, beams)

        solution = relative_value_iteration(improve, potential, TOLERANCE)
        potential = solution.potential
        return solution

    def cost_and_power(multiplier: Floats) -> tuple[float, Floats]:
        solution = solve(multiplier)
        return solution.average_cost, solution.occupancy @ solution.rule.power_w

    # A few samples bring the multipliers close, at a fraction of the work.
    for count, tolerance in ((_ROUGH_SAMPLES, 0.02), (samples, 0.002)):
        beams = [Beams(b.coupling[:count], b.station_share[:count]) for b in network.beams]
        multiplier = maximise_dual(cost_and_power, budget_w, multiplier, tolerance)
    return Optimum(network, multiplier, solve(multiplier))


def user_queues(network: SmallNetwork) -> list[UserQueue]:
    setup = network.setup
    return [
        UserQueue(cost, float(arrivals), setup.levels_per_nat, float(drop_cost))
        for cost, arrivals, drop_cost in zip(
            setup.queue_cost, network.arrivals_per_slot, network.drop_cost, strict=True
        )
    ]
