import pytest

import netmimo
from netmimo import run
from tests.helpers import scenario, simulate

LARGE = {"slots": 4000, "traffic.buffer_packets": 1000, "output.samples": 1}
LIGHT = LARGE | {"traffic.packets_per_s": 5}
STUCK = {
    "slots": 4000,
    "network": {"gains": {"content": "-90,-150\n-150,-175\n", "quantity": "gain_db"}},
    "traffic": {"model": "ftp3", "packets_per_s": 1, "buffer_packets": 1000, "delay_budget_s": 0.5},
}


def outage(start_slot, slots):
    return {
        "backhaul.outages": [{"role": "bs", "station": 2, "start_slot": start_slot, "slots": slots}]
    }


def test_stuck_packets_are_late_and_their_user_is_named():
    result = run(netmimo.Scenario(**STUCK))
    assert result.within_budget_share == pytest.approx(0.5, abs=0.15)
    assert [user.within_budget_share for user in result.users] == [1, 0]
    assert [(user.starved, user.stable) for user in result.users] == [(False, True), (True, False)]
    assert any(text.startswith("Starved: 1 of 2 users (user 1") for text in result.warnings)
    assert result.p99_delay_s is None
    assert result.users[0].mean_delay_s > 0


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(
    "settings",
    [
        LARGE | {"policy.name": "fca"},
        LARGE | {"traffic.packets_per_s": [3, 3, 3, 60, 3, 3, 3], "policy.name": "static"},
        {"slots": 2000, "traffic": {"model": "xr", "xr": {"rate_bps": 6e7}, "buffer_bytes": 10**9}},
        LIGHT | {"traffic.profile": [{"start_slot": 3200, "scale": 12}]},
        LIGHT | outage(2400, 9000),
    ],
    ids=["fca", "one user", "bytes", "late step", "outage"],
)
def test_a_growing_backlog_has_no_delay(settings):
    result = simulate(settings)
    assert result.stable is False
    assert (result.mean_delay_s, result.p50_delay_s, result.delay_cdf) == (None, None, [])
    assert result.intervals["mean_queue_packets"] is None
    assert any("not stable" in text for text in result.warnings)


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize(
    "settings",
    [
        *(LARGE | {"seed": seed, "traffic.packets_per_s": 8} for seed in range(3)),
        {"slots": 2000, "warmup_slots": 0, "traffic.packets_per_s": 60, "policy.name": "static"},
        {"slots": 2000, "traffic": {"model": "xr", "xr": {"rate_bps": 9e7}}, "policy.name": "fca"},
        LIGHT | {"traffic.model": "on-off"},
        LIGHT | outage(1200, 800),
        LIGHT
        | {
            "traffic.profile": [{"start_slot": 0, "scale": 0.2}, {"start_slot": 700, "scale": 6}],
            "traffic.profile_period_slots": 1000,
        },
    ],
    ids=["0", "1", "2", "full", "full bytes", "bursts", "drained outage", "ends on a peak"],
)
def test_a_backlog_that_does_not_grow_is_stable(settings):
    result = simulate(settings)
    assert result.stable is True
    assert result.mean_delay_s > 0


def test_starved_users_behind_full_buffers_are_counted_and_named():
    gains = {"content": "-90,-150\n-150,-90\n-200,-210\n", "quantity": "gain_db"}
    settings = {"slots": 2000, "network": {"gains": gains}, "traffic": {"packets_per_s": 20}}
    result = run(netmimo.Scenario(**settings))
    assert (result.stable, result.starved_users, result.users[2].throughput_bps) == (True, 1, 0)
    assert any("1 of 3 users (user 2" in text and "no bit" in text for text in result.warnings)
    # Its nine packets are more than the slowest 1%, but leave the median standing.
    assert (result.mean_delay_s, result.p99_delay_s) == (None, None)
    assert result.p50_delay_s > 0


def test_an_idle_user_is_not_starved():
    result = simulate({"slots": 1000, "traffic.packets_per_s": [0, 9, 9, 9, 9, 9, 9]})
    assert result.starved_users == 0


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(
    "traffic", [{"packets_per_s": 2}, {"packets_per_s": 2, "buffer_packets": 1000}, {"model": "xr"}]
)
def test_a_user_that_is_cut_off_during_the_run_is_named(traffic):
    outage = {"role": "bs", "station": 1, "start_slot": 900, "slots": 9999}
    settings = {"slots": 2000, "network.cells": 3, "traffic": traffic, "backhaul.outages": [outage]}

    result = netmimo.run(scenario(settings))

    assert result.users[1].throughput_bps > 0
    assert [user.starved for user in result.users] == [False, True, False]
    assert result.mean_delay_s is None
    assert any("none towards the end" in warning for warning in result.warnings)
