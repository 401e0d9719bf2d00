"""How far the exact potential is from a sum of per-user potentials."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from netmimo.arrays import Floats
from netmimo.studies.optimum.exact import TOLERANCE, Optimum, user_queues
from netmimo.studies.optimum.markov import relative_value_iteration
from netmimo.studies.optimum.per_user import solve_per_user
from netmimo.studies.optimum.small_network import SmallNetwork


@dataclass(frozen=True)
class Decomposition:
    """An error is the RMS error of the slopes V(Q) − V(Q − e_u), which set the water levels,
    over their RMS value. States count as often as they occur. Multipliers are the optimum's."""

    lemma_error: float | None
    """One fixed cluster of all stations, against the solutions of the per-user equation on the
    slotted queue. Null if no cluster is that large."""
    birth_death_error: float | None
    """The same, against the per-user equation on the paper's birth-death kernel."""
    additive_error: float
    """The optimal potential, with interference and changing patterns, against the nearest sum."""
    additive_excess: float
    """What acting on that sum adds to the Lagrangian, as a share of the optimal cost."""


def measure_decomposition(optimum: Optimum) -> Decomposition:
    network, solution, multiplier = optimum.network, optimum.solution, optimum.multiplier_per_w
    fitted = _nearest_sum(network, solution.potential, solution.occupancy)
    rule = network.best_rule(fitted, multiplier, network.beams)
    played = relative_value_iteration(lambda _: rule, fitted, TOLERANCE)
    excess = (played.average_cost - solution.average_cost) / len(network.shape)
    slotted, birth_death = _lemma_errors(optimum)
    return Decomposition(
        slotted,
        birth_death,
        additive_error=_error(network, fitted, solution.potential, solution.occupancy),
        additive_excess=max(excess, 0.0) / optimum.mean_cost,
    )


def _lemma_errors(optimum: Optimum) -> tuple[float, float] | tuple[None, None]:
    network, multiplier = optimum.network, optimum.multiplier_per_w
    if len(set(network.patterns[0])) > 1:
        return None, None
    beam = network.beams[0]
    joint = relative_value_iteration(
        lambda potential: network.best_rule(potential, multiplier, [beam]),
        optimum.solution.potential,
        TOLERANCE / 30,
    )
    gains = beam.coupling.diagonal(axis1=1, axis2=2) / (beam.station_share @ multiplier)
    errors = []
    for model in ("slotted", "birth-death"):
        parts = [
            solve_per_user(queue, gains[:, user], model).potential
            for user, queue in enumerate(user_queues(network))
        ]
        summed = reduce(np.add.outer, parts).ravel()
        errors.append(_error(network, summed, joint.potential, joint.occupancy))
    return errors[0], errors[1]


def _slopes(network: SmallNetwork, potential: Floats) -> Floats:
    """(states, users), zero at an empty queue."""
    table = potential.reshape(network.shape)
    steps = [np.diff(table, axis=u, prepend=table.take([0], axis=u)) for u in range(table.ndim)]
    return np.stack(steps, axis=-1).reshape(network.queues.shape)


def _nearest_sum(network: SmallNetwork, potential: Floats, occupancy: Floats) -> Floats:
    """Each user's slope at a queue length becomes its mean over the other queues."""
    parts = []
    for queue, slope in zip(network.queues.T, _slopes(network, potential).T, strict=True):
        weight = occupancy + 1e-15
        parts.append(np.cumsum(np.bincount(queue, weight * slope) / np.bincount(queue, weight)))
    summed: Floats = reduce(np.add.outer, parts).ravel()
    return summed


def _error(network: SmallNetwork, guess: Floats, truth: Floats, occupancy: Floats) -> float:
    miss, size = ((occupancy @ _slopes(network, v) ** 2).sum() for v in (guess - truth, truth))
    return float(np.sqrt(miss / size))
