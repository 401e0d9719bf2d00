"""The NR link, against closed forms and a plain simulation of the same rules."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netmimo
from netmimo.engine.local import LocalEngine
from netmimo.radio.mcs import BPS_PER_HZ, THRESHOLD_DB
from netmimo.results.checkpoint import Checkpoint
from netmimo.results.tally import User, measured_totals
from tests.helpers import engine, simulate

NR = {"link.model": "nr"}
ONE_LINK = NR | {"network.cells": 1, "network.antennas": 1, "channel.speed_m_per_s": 0}
ONE_MCS = {"channel.max_bps_per_hz": 0.24}
SATURATED = {"traffic.packets_per_s": 2_000, "traffic.buffer_packets": 100}
SYMBOLS = 1e7 * 0.005


def at_sinr(sinr_db):
    class Steady(netmimo.Policy):
        trial = False

        def powers(self, view, interference):
            power_w = 10 ** (sinr_db / 10) / abs(view.channel[:, 0, 0]) ** 2
            return np.where(view.level > 0, power_w, 0)

    return Steady


def error_rate(sinr_db, threshold_db):
    """A tenth at the threshold, and nine tenths 0.45 dB below it."""
    return 1 / (1 + np.exp(np.log(9) + (sinr_db - threshold_db) * 2 * np.log(9) / 0.45))


def totals(local):
    return measured_totals(local.checkpoint().stations)[0].sum(axis=0)


def test_the_table_has_the_published_gaps_to_shannon():
    shannon_db = 10 * np.log10(2**BPS_PER_HZ - 1)
    assert shannon_db[[0, 10, 19, 27]] == pytest.approx([-7.5, 6.9, 15.3, 22.3], abs=0.05)
    assert np.mean(THRESHOLD_DB - shannon_db) == pytest.approx(2.7, abs=0.05)
    assert (np.diff(BPS_PER_HZ) > 0).all()


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize(("sinr_db", "attempts"), [(-4.8, 4), (-7.85, 4), (-7.85, 2), (-4.8, 1)])
def test_throughput_at_a_fixed_sinr_is_that_of_chase_combining(sinr_db, attempts):
    slots = 3_000
    settings = {"slots": slots, "link.harq_attempts": attempts, "link.overhead_share": 0.25}
    result = simulate(ONE_LINK | ONE_MCS | SATURATED | settings, at_sinr(sinr_db))

    failing = np.cumprod(error_rate(sinr_db + 10 * np.log10(np.arange(1, attempts + 1)), -4.6))
    blocks_a_slot = (1 - failing[-1]) / (1 + failing[:-1].sum())
    expected_bps = blocks_a_slot * 2 * 120 / 1024 * 0.75 * 1e7
    assert result.throughput_bps == pytest.approx(expected_bps, rel=0.05)


def test_a_lone_packet_waits_one_feedback_delay_for_each_failure():
    rare = {"traffic.model": "xr", "traffic.xr.rate_bps": 5e4, "traffic.xr.frames_per_s": 10}
    settings = {"slots": 6_000, "link.harq_delay_slots": 5, "traffic.xr.jitter_s": 0}

    class Blind(at_sinr(-7.85)):
        @classmethod
        def needs(cls, setup):
            return netmimo.Needs(queues=False)  # Or its power would be cut to the backlog.

        def priorities(self, view):
            return np.ones(1)

        def powers(self, view, interference):
            return 10 ** (-7.85 / 10) / abs(view.channel[:, 0, 0]) ** 2

    result = simulate(ONE_LINK | ONE_MCS | rare | settings, Blind)

    failures = np.cumprod(error_rate(-7.85 + 10 * np.log10([1, 2, 3, 4]), -4.6)).sum()
    assert result.mean_delay_s == pytest.approx((1 + 5 * failures) * 0.005, rel=0.05)


def test_the_outer_loop_settles_as_in_a_plain_simulation():
    random, offset_db, sent_bits, feedback = np.random.default_rng(0), 0.0, 0.0, [0.0] * 4
    failed = []
    for slot in range(40_000):
        offset_db, step_db = offset_db + feedback.pop(0), 0.0
        if failed and failed[0][0] <= slot:  # 3 dB more always suffices here.
            sent_bits += failed.pop(0)[1]
        else:
            mcs = np.searchsorted(THRESHOLD_DB, 12.0 - offset_db, "right") - 1
            if random.random() < error_rate(12.0, THRESHOLD_DB[mcs]):
                step_db = 1.0
                failed.append((slot + 4, BPS_PER_HZ[mcs] * SYMBOLS))
            else:
                step_db, sent_bits = -1 / 9, sent_bits + BPS_PER_HZ[mcs] * SYMBOLS
        feedback.append(step_db)

    result = simulate(ONE_LINK | SATURATED | {"slots": 2_000}, at_sinr(12.0))

    assert result.throughput_bps == pytest.approx(sent_bits / 40_000 / 0.005, rel=0.01)


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(("target", "policy"), [(0.1, "queue-aware-plus"), (0.3, "queue-aware")])
def test_the_outer_loop_holds_its_target_under_old_channels(target, policy):
    old = {"channel.speed_m_per_s": 0.83, "backhaul.bs_to_cm.delay_slots": 2}
    settings = {"link.target_bler": target, "policy.name": policy, "slots": 1_500}
    total = totals(engine(NR | old | settings | {"traffic.packets_per_s": 5}, slots=1_500))
    assert total[User.BLOCK_ERRORS] / total[User.BLOCKS] == pytest.approx(target, rel=0.1)


@given(st.integers(0, 99), st.integers(1, 3), st.sampled_from([1, 4, 30]), st.booleans())
def test_packets_arrive_whole_and_in_order(seed, attempts, delay_slots, discard):
    link = {"model": "nr", "harq_attempts": attempts, "harq_delay_slots": delay_slots}
    traffic = {"mean_packet_bytes": 20_000, "packets_per_s": 60, "buffer_packets": 30}
    traffic |= {"delay_budget_s": 0.04, "discard_late": discard}
    settings = {"seed": seed, "slots": 120, "warmup_slots": 0, "output.packet_records": True}
    settings |= {"network.cells": 2, "channel.estimation_error": 0.2}
    result = simulate(settings | {"link": link | {"target_bler": 0.5}, "traffic": traffic})

    records, packets = result.packet_records, result.packets
    assert packets.arrived == packets.delivered + packets.dropped + packets.queued
    done = np.isfinite(records["delay_s"])
    for user in range(2):
        ends_s = (records["arrival_s"] + records["delay_s"])[done & (records["user"] == user)]
        assert (np.diff(ends_s) > -1e-9).all()
    assert records["size_bits"][done].sum() <= result.throughput_bps * 120 * 0.005 + 1
    assert not discard or (records["delay_s"][done] <= 0.04 + 1e-9).all()


def test_blocks_in_flight_pass_through_a_checkpoint():
    settings = NR | {"traffic.model": "xr", "traffic.discard_late": True, "backhaul.max_rounds": 1}
    settings |= {"channel.estimation_error": 0.3, "traffic.xr.rate_bps": 2e7}
    first = engine(settings | {"link.target_bler": 0.4, "link.harq_attempts": 2}, slots=61)
    saved = Checkpoint.from_bytes(first.checkpoint().to_bytes())
    assert saved.stations["user/link_count"].any()
    second = LocalEngine(first.roles, saved)
    for _ in range(60):
        assert first.step().rate_nats.tolist() == second.step().rate_nats.tolist()
    assert first.result().digest == second.result().digest


def test_a_cap_below_the_lowest_mcs_is_refused():
    with pytest.raises(netmimo.InputError, match="the lowest MCS"):
        simulate(NR | {"channel.max_bps_per_hz": 0.1})


def test_a_strong_user_with_small_packets_sees_no_errors():
    near = {"network.cells": 1, "network.cell_radius_m": 100, "network.power_dbm": 46}
    result = simulate(NR | near | {"traffic.model": "xr"})
    assert (result.bler, result.within_budget_share) == (0, 1)


def test_a_long_feedback_delay_costs_a_full_buffer_little():
    full = NR | {"network.cells": 1, "traffic.model": "full-buffer", "policy.name": "static"}
    usual, late = (
        simulate(full | {"slots": 2_000, "link.harq_delay_slots": delay}) for delay in (4, 20)
    )
    assert late.throughput_bps > 0.95 * usual.throughput_bps


def test_lost_plans_do_not_drive_the_offset_to_its_limit():
    full = NR | {"network.cells": 3, "traffic.model": "full-buffer", "policy.name": "static"}
    full |= {"network.power_dbm": 40, "channel.speed_m_per_s": 0.83, "slot_s": 0.001, "slots": 800}
    whole, lossy = (simulate(full | {"backhaul.cm_to_bs.loss": loss}) for loss in (0, 0.2))
    assert lossy.throughput_bps > 0.8**3 * whole.throughput_bps  # All three plans arrive so often.
