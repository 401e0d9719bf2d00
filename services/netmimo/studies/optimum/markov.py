"""Average-cost Markov decision problems: the slotted queue's kernel, and the iteration."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from netmimo.arrays import Floats

_MAX_ITERATIONS = 100


@dataclass(frozen=True)
class Rule:
    """What a decision rule costs in each state, and where it leads."""

    cost: Floats  # (states,) per slot
    transition: Floats  # (states, states)

    def value(self, potential: Floats) -> Floats:
        return self.cost + self.transition @ potential


_Rule = TypeVar("_Rule", bound=Rule)


@dataclass(frozen=True)
class Solution(Generic[_Rule]):
    """The optimal average cost is at least `least_cost`, converged or not."""

    potential: Floats  # (states,) zero in state 0
    rule: _Rule  # the best against that potential
    occupancy: Floats  # (states,) the rule's stationary distribution
    least_cost: float
    converged: bool

    @property
    def average_cost(self) -> float:
        return float(self.occupancy @ self.rule.cost)


def relative_value_iteration(
    improve: Callable[[Floats], _Rule], potential: Floats, tolerance: float
) -> Solution[_Rule]:
    """Solve θ + V = min(cost + transition V) with V(0) = 0, starting from `potential`.

    `improve` gives the rule that attains the minimum for a V. As in the paper's Appendix D, each
    iteration then solves that rule's linear equations: a queue moves so little in a slot that
    single sweeps would take thousands. The least and the greatest element of TV − V bracket θ
    for any V, and the iteration stops when they differ by `tolerance` times θ.
    """
    for iteration in range(1, _MAX_ITERATIONS + 1):
        rule = improve(potential)
        residual = rule.value(potential) - potential
        least, most = float(residual.min()), float(residual.max())
        # V(0) is known, so its column carries θ.
        equations = np.eye(len(potential)) - rule.transition
        equations[:, 0] = 1.0
        rounding = 1e-13 * float(np.abs(potential).max())
        converged = most - least <= tolerance * abs(most) + rounding
        if converged or iteration == _MAX_ITERATIONS:
            break
        potential = np.linalg.solve(equations, rule.cost).astype(np.float64)
        potential[0] = 0.0
    occupancy = np.linalg.solve(equations.T, np.eye(1, len(potential))[0]).clip(0.0)
    return Solution(potential, rule, occupancy, least, converged)


def poisson_table(mean: Floats, count: int) -> Floats:
    """P(Poisson = k) for k below `count`, along a new last axis."""
    k = np.arange(count)
    log_factorial = np.cumsum(np.log(np.maximum(k, 1)))
    mean = np.maximum(mean, 1e-300)[..., None]
    table: Floats = np.exp(k * np.log(mean) - mean - log_factorial)
    return table


def poisson_arrivals(mean: float, levels: int) -> tuple[Floats, Floats]:
    """From each queue left by a slot's service: the law of the next queue, and the mean drops."""
    queue = np.arange(levels + 1)
    joined = queue[None, :] - queue[:, None]
    law = np.where(joined >= 0, poisson_table(np.array(mean), levels + 1)[joined], 0.0)
    law[:, -1] = (1.0 - law[:, :-1].sum(axis=1)).clip(0.0)
    return law, (mean - (law * joined).sum(axis=1)).clip(0.0)
