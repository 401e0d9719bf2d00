"""Fewer users, or more antennas, do not do much worse."""

import pytest

import netmimo
from netmimo.engine.roles import Roles
from tests.helpers import engine, open_slot

SMALL = {"slots": 500, "network.cells": 3, "output.samples": 1}


def xr(users, antennas=4, **settings):
    size = {"network.users_per_cell": users, "network.antennas": antennas}
    return netmimo.load_scenario("xr", SMALL | size | settings)


def warns(scenario):
    return any("policy.stream_share" in text for text in Roles(scenario).warnings)


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("policy", ["queue-aware", "queue-aware-plus", "proportional-fair"])
def test_video_has_no_dip_where_users_are_as_many_as_antennas(policy):
    full, more_users, fewer_antennas = (
        netmimo.run(scenario, policy=policy).mean_delay_s for scenario in (xr(4), xr(5), xr(4, 3))
    )
    assert full < 1.1 * min(more_users, fewer_antennas)


@pytest.mark.parametrize("settings", [{"traffic.model": "full-buffer"}, {"policy.name": "static"}])
def test_the_advice_for_stations_that_are_always_full_helps(settings):
    full, spare = xr(4, **settings), xr(4, **settings, **{"policy.stream_share": 0.75})
    assert warns(full)
    assert not warns(spare)
    before, after = netmimo.run(full), netmimo.run(spare)
    if before.saturated:
        assert after.throughput_bps > 1.3 * before.throughput_bps
    else:
        assert after.mean_queue_packets < 0.7 * before.mean_queue_packets


def test_the_papers_selection_warns_only_in_the_dip():
    papers = {"policy.stream_share": None}
    assert [warns(xr(users, **papers)) for users in (3, 4, 5)] == [False, True, False]
    assert not warns(xr(4, **papers, **{"policy.name": "queue-aware-plus"}))


@pytest.mark.parametrize("policy", ["queue-aware", "static", "greedy", "max-weight", "wmmse"])
@pytest.mark.parametrize(("share", "streams"), [(0.1, 1), (0.5, 2), (0.75, 3)])
def test_a_station_sends_no_more_streams_than_its_share(policy, share, streams):
    settings = {"network.cells": 2, "network.users_per_cell": 4, "traffic.model": "full-buffer"}
    local = engine(settings | {"policy.name": policy, "policy.stream_share": share}, slots=3)
    precoded = open_slot(local).precoder.any(axis=(1, 2))
    assert 0 < precoded.reshape(2, 4).sum(axis=1).max() <= streams
