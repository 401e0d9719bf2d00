import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from netmimo.radio.precoding import ZeroForcing, zero_force


def precode(channel, cost=None, slack=None, nulled=None):
    """One cluster holding everyone. Returns (users, stations × antennas), and users left out."""
    users, stations, _ = channel.shape
    work = ZeroForcing.plain(channel.shape, stations, users)
    work.precoder[:] = np.nan
    for target, terms in ((work.nulled, nulled), (work.station_cost, cost), (work.slack, slack)):
        if terms is not None:
            target[:] = terms
    deficient = zero_force(work, np.arange(stations), np.arange(users), channel, np.ones(users))
    return work.precoder.reshape(users, -1), deficient


def random_channel(seed, users, stations, antennas):
    rng = np.random.default_rng(seed)
    h = rng.normal(size=(users, stations, antennas, 2)) @ [1, 1j]
    return h * 10 ** rng.uniform(-1, 2, (users, stations, 1))


def unit_rows(matrix):
    return matrix / np.linalg.norm(matrix, axis=1, keepdims=True)


@given(st.integers(0, 999), st.integers(1, 4), st.integers(1, 2), st.integers(0, 2))
def test_precoders_null_and_are_the_pseudo_inverse(seed, stations, per_cell, spare):
    channel = random_channel(seed, stations * per_cell, stations, per_cell + spare)
    h = channel.reshape(len(channel), -1)
    precoder, left_out = precode(channel)
    received = abs(h @ precoder.T)
    assert left_out == 0
    assert_allclose(received / received.diagonal()[:, None], np.eye(len(h)), atol=1e-6)
    assert_allclose(precoder, unit_rows(np.linalg.pinv(h).T), atol=1e-6)


@given(st.integers(0, 999))
def test_costs_and_slack_give_the_weighted_leakage_precoder(seed):
    channel, rng = random_channel(seed, 3, 3, 2), np.random.default_rng(seed)
    cost, slack, h = rng.uniform(0.1, 10, 3), rng.uniform(0.1, 10, 3), channel.reshape(3, -1)
    leakage = np.diag(np.repeat(cost, 2)) + h.conj().T @ np.diag(1 / slack) @ h
    expected = unit_rows(np.linalg.solve(leakage, h.conj().T).T)
    assert_allclose(precode(channel, cost, slack)[0], expected, atol=1e-7)


def test_a_user_that_is_not_nulled_costs_nothing():
    channel = random_channel(0, 2, 2, 2)
    precoder, _ = precode(channel, nulled=np.array([True, False]))
    assert_allclose(precoder[:1], unit_rows(channel[:1].reshape(1, -1).conj()))
    assert not precoder[1].any()


def test_a_singular_channel_leaves_the_weakest_user_out():
    channel = random_channel(1, 4, 2, 2)
    channel[0], channel[3] = 0.5j * channel[2], 0
    precoder, left_out = precode(channel)
    assert left_out == 2
    assert_allclose(np.linalg.norm(precoder, axis=1), [0, 1, 1, 0])


def test_a_zero_channel_gives_zero_precoders():
    precoder, left_out = precode(np.zeros((2, 1, 2), dtype=complex))
    assert left_out == 2
    assert not precoder.any()
