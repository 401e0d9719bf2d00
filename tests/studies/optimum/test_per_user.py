import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mdptoolbox.mdp import RelativeValueIteration
from numpy.testing import assert_allclose
from scipy.stats import poisson

from netmimo import InputError
from netmimo.studies.optimum.per_user import UserQueue, solve_per_user

GAINS = np.array([1.5, 6.0])
QUEUE_COST = np.arange(5.0)
OUTAGE_COST = 3.0 * (np.arange(5) >= 2)


def one_slot(queue, model, nats):
    """The transition matrix and mean drops at a fixed rate, event by event."""
    top, mean = len(queue.cost) - 1, queue.packets_per_nat * nats
    if model == "slotted":
        counts = np.arange(25)
        served, arrived = (grid.ravel() for grid in np.meshgrid(counts, counts, indexing="ij"))
        chance = np.outer(poisson.pmf(counts, mean), poisson.pmf(counts, queue.arrivals_per_slot))
    else:
        served, arrived = np.array([1, 0, 0]), np.array([0, 1, 0])
        chance = np.array([mean, queue.arrivals_per_slot, 1 - mean - queue.arrivals_per_slot])
    offered = np.maximum(np.arange(top + 1)[:, None] - served, 0) + arrived
    moves = [np.bincount(row.clip(0, top), chance.ravel(), top + 1) for row in offered]
    return np.array(moves), (offered - top).clip(0) @ chance.ravel()


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(
    ("model", "cost", "penalty"),
    [("birth-death", QUEUE_COST, 25.0), ("slotted", QUEUE_COST, 25.0), ("slotted", OUTAGE_COST, 0)],
    ids=["birth-death", "slotted", "outage"],
)
def test_matches_pymdptoolbox(model, cost, penalty):
    queue = UserQueue(cost, arrivals_per_slot=0.15, packets_per_nat=0.18, drop_penalty=penalty)
    grid = np.linspace(0, 4, 51)
    slots = [one_slot(queue, model, nats) for nats in grid]
    transitions, rewards = [], []
    for low, high in itertools.combinations_with_replacement(range(len(grid)), 2):
        moves = (slots[low][0] + slots[high][0]) / 2
        transitions.append(moves / moves.sum(axis=1, keepdims=True))
        power = np.mean(np.expm1(grid[[low, high]]) / GAINS)
        rewards.append(-(cost + power + penalty * (slots[low][1] + slots[high][1]) / 2))
    toolbox = RelativeValueIteration(np.array(transitions), np.array(rewards).T, epsilon=1e-4)
    toolbox.run()

    solution = solve_per_user(queue, GAINS, model)

    assert solution.average_cost == pytest.approx(-toolbox.average_reward, rel=1e-3)
    assert_allclose(solution.potential, toolbox.V[0] - np.array(toolbox.V), rtol=1e-3)


def test_the_kernels_agree_when_slots_are_short():
    queue = UserQueue(np.arange(10.0), arrivals_per_slot=5e-5, packets_per_nat=3.4e-5)
    gains = np.random.default_rng(0).gamma(4, 3, 500)

    slotted, paper = (solve_per_user(queue, gains, model) for model in ("slotted", "birth-death"))

    assert_allclose(slotted.potential, paper.potential, rtol=1e-3)


@given(
    levels=st.sampled_from([1, 3, 9, 40, 100]),
    log_arrivals=st.floats(-3, 1),
    log_load=st.floats(-1.5, 1),
    log_gain=st.floats(-3, 6),
    penalty=st.sampled_from([0.0, 100.0]),
)
def test_converges_and_packets_balance(levels, log_arrivals, log_load, log_gain, penalty):
    arrivals = 10**log_arrivals
    queue = UserQueue(np.arange(levels + 1.0), arrivals, arrivals / 10**log_load, penalty)
    gains = np.random.default_rng(1).gamma(2, 10**log_gain, 50)

    solution = solve_per_user(queue, gains)

    assert solution.converged
    mean = queue.packets_per_nat * np.log1p(solution.rule.sinr)
    served = [poisson.sf(np.arange(q)[:, None], mean[q]).sum() / 50 for q in range(levels + 1)]
    assert solution.occupancy @ (served + solution.rule.drops) == pytest.approx(arrivals, rel=1e-5)


@pytest.mark.parametrize("gains", [[], [np.nan], [-1.0, 2.0], [0.0]])
def test_bad_gains_are_refused(gains):
    with pytest.raises(InputError, match="gains"):
        solve_per_user(UserQueue(QUEUE_COST, 0.1, 0.1), np.array(gains))
