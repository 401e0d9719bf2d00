"""The air with several streams to one user, against plain NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from netmimo.bs.air import Air
from netmimo.bs.signals import expected_sinr, sent_w, takes_part
from netmimo.engine.roles import Roles
from netmimo.radio.serving import Serving, Streams
from tests.helpers import scenario, true_channel

SLOT, ANTENNAS = 3, 2
SERVING = np.array([[0, 1], [0, 1], [2, -1]])


@pytest.mark.parametrize("users", [[0, 1, 2], [1, 2]], ids=["whole", "share"])
@pytest.mark.parametrize("counts", [[1, 2, 1], [3, 2, 0]], ids=str)
def test_a_user_decodes_each_stream_with_all_others_as_noise(counts, users):
    settings = {"cells": 3, "antennas": ANTENNAS, "max_cluster_size": 2}
    roles, rng = Roles(scenario({"network": settings})), np.random.default_rng(1)
    setup, user_of = roles.setup, np.repeat(np.arange(3), counts)
    precoder = rng.normal(size=(user_of.size, 2, ANTENNAS, 2)) @ [1, 1j]
    precoder[np.flatnonzero(user_of == 1)[0], 1] = 0  # Only its second stream uses station 1.
    power_w = rng.uniform(0.1, 1, user_of.size)

    serving, streams = Serving(SERVING, SERVING[:, 0]), Streams.of(np.array(counts))
    air = Air(setup, roles.needs, np.array(users), serving, streams)
    air.begin(SLOT)
    air.from_serving(np.ones(3, dtype=np.int64), None)
    air.couple(precoder)
    interference = air.interfere(power_w).copy()
    air.receive(power_w)

    wide = np.zeros((user_of.size, 4, ANTENNAS), dtype=complex)  # The last takes the padding.
    wide[np.arange(user_of.size)[:, None], SERVING[user_of]] = precoder
    wide = wide[:, :3]
    heard = abs(true_channel(setup, SLOT) @ wide.reshape(user_of.size, -1).T) ** 2 * power_w
    spent_w = (abs(wide) ** 2).sum(axis=2) * power_w[:, None]
    signals = air.signals
    assert_allclose(signals.station_w, spent_w.sum(axis=0))
    for row, user in enumerate(users):
        own = user_of == user

        def nats(noise, heard=heard[user], own=own):
            return np.log1p(heard[own] / (noise + heard.sum() - heard[own])).sum()

        assert_allclose(interference[user], heard[user, ~own].sum() * own.any())
        assert_allclose(signals.rate_nats[user], nats(1))
        assert_allclose(signals.bits[row], nats(1) * setup.bits_per_nat)
        assert_allclose(signals.sinr[row], np.expm1(nats(1)))
        assert_allclose(signals.harm[user], (nats(0.999) - nats(1.001)) / 0.002, rtol=1e-4)
        assert_allclose(expected_sinr(signals, user, interference[user]), np.expm1(nats(1)))
    assert_allclose([sent_w(signals, 1, j) for j in (0, 1)], spent_w[user_of == 1, :2].sum(axis=0))
    assert [takes_part(signals, user, 1) for user in (1, 2)] == [True, False]
