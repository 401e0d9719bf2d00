"""What deadline schedulers ask for, against a recomputation from the packet records."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import netmimo
from netmimo.policies.interface.needs import READINGS
from tests.helpers import scenario

XR = {"traffic.model": "xr", "traffic.xr.rate_bps": 2e7, "output.packet_records": True}


def watch(settings, **flags):
    """The result, and each reading's (slots, users) at the manager and at the controller."""
    at_manager, at_controller = [], []

    class Watcher(netmimo.Policy):
        @classmethod
        def needs(cls, setup):
            return netmimo.Needs(**dict.fromkeys(READINGS, True), at_controller=READINGS, **flags)

        def pattern(self, view):
            at_controller.append([getattr(view, name).copy() for name in READINGS])
            return [[0, 1, 2], [3, 4], [5, 6]]

        def priorities(self, view):
            at_manager.append([getattr(view, name).copy() for name in READINGS])
            return super().priorities(view)

    result = netmimo.run(scenario({"slots": 120} | settings), policy=Watcher)
    return result, np.swapaxes(at_manager, 0, 1), np.swapaxes(at_controller, 0, 1)


def test_readings_match_the_packet_records():
    result, seen, at_controller = watch(XR, mean_rate_slots=20)
    backlog_bits, age_s, left_s, rate_bps, _ = seen
    packets, slot_s = result.packet_records, result.scenario.slot_s
    gone_s = np.nan_to_num(packets["arrival_s"] + packets["delay_s"], nan=np.inf)

    assert_array_equal(seen, at_controller)
    assert (left_s < 0).any()
    for user in range(7):
        own = (packets["user"] == user) & ~packets["dropped"]
        sent_bits = []
        for slot in range(120):
            now_s = slot * slot_s
            came = own & (packets["arrival_s"] < now_s + 1e-9)
            waiting = packets["instant_s"][came & (gone_s > now_s + 1e-9)]
            expected_s = now_s - waiting.min(initial=now_s)
            assert age_s[slot, user] == pytest.approx(expected_s, abs=1e-12)
            due_s = 0.015 - expected_s if waiting.size else np.inf
            assert left_s[slot, user] == pytest.approx(due_s, abs=1e-12)
            sent_bits.append(packets["size_bits"][came].sum() - backlog_bits[slot, user])
        mean_bps = rate_bps[:, user]
        assert_allclose(mean_bps[1:], 0.95 * mean_bps[:-1] + 0.05 * np.diff(sent_bits) / slot_s)


@pytest.mark.slow
def test_readings_arrive_as_late_as_the_backhaul_makes_them():
    _, at_manager, at_controller = watch(XR | {"backhaul.bs_to_bsc.delay_slots": 3})
    assert_array_equal(at_controller[:, 3:], at_manager[:, :-3])

    _, at_manager, at_controller = watch(XR | {"backhaul.bs_to_cm.loss": 0.5})
    fresh = at_manager[3, 1:] == at_controller[3, 1:]
    assert 0.4 < fresh.mean() < 0.6
    assert_array_equal(at_manager[:, 1:][:, ~fresh], at_manager[:, :-1][:, ~fresh])


def test_each_reading_costs_eight_bytes_a_user():
    class Plain(netmimo.Policy):
        def pattern(self, view):
            return [[0, 1, 2], [3, 4], [5, 6]]

    asked, plain = watch({})[0], netmimo.run(scenario({"slots": 120}), policy=Plain)

    assert asked.digest == plain.digest
    for link in ("bs_to_cm", "bs_to_bsc"):
        more = asked.signalling[link].bytes_per_slot - plain.signalling[link].bytes_per_slot
        assert more == pytest.approx(len(READINGS) * 8 * 7)
