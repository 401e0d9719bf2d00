"""Faults that `python -m benchmarks.properties` found, each in its smallest form."""

import base64

import numpy as np
import pytest

import netmimo
from benchmarks.properties.case import figures
from netmimo.results.drift import sure_change
from tests.helpers import simulate

SMALL = {"network.cells": 3, "slots": 120}
FULL = SMALL | {"traffic.model": "full-buffer"}
DEAF = SMALL | {"backhaul.bs_to_bsc.loss": 1, "traffic.packets_per_s": 40}
NR = {"link.model": "nr"}


@pytest.mark.parametrize(
    ("settings", "key", "value"),
    [
        (FULL | {"policy.literal_update": True}, "policy.drop_penalty", 1e9),
        (FULL | {"policy.name": "queue-aware-plus"}, "policy.drop_penalty", 1e9),
        (FULL | {"policy.name": "user-centric"}, "policy.drop_penalty", 1e9),
        *(
            (DEAF | {"policy.name": name}, "backhaul.bsc_to_bs.loss", 1)
            for name in (
                "greedy",
                "queue-aware",
                "queue-aware-joint",
                "queue-aware-plus",
                "wmmse",
                "m-lwdf",
            )
        ),
        (FULL, "backhaul.bs_to_bsc.loss", 0.5),
        (FULL | NR, "backhaul.bs_to_bsc.delay_slots", 5),
        (FULL | {"policy.name": "wmmse"}, "policy.options.exponent", 2),
        (
            SMALL | {"policy.name": "max-weight", "traffic.buffer_packets": 1},
            "policy.options.exponent",
            2,
        ),
        *(
            (SMALL | {"policy.name": name, "network.users_per_cell": 4}, "traffic.weights", 0.01)
            for name in ("static", "queue-aware", "proportional-fair")
        ),
    ],
)
def test_a_key_without_effect_is_named_and_changes_nothing(settings, key, value):
    result = simulate(settings | {key: value})

    assert any(f"{key} has no effect" in warning for warning in result.warnings)
    assert figures(result) == figures(simulate(settings))


def test_a_height_that_changes_no_gain_is_still_listed():
    result = simulate(SMALL | {"channel.user_height_m": 10})

    assert result.digest == simulate(SMALL).digest
    assert any("changes only the heights listed" in warning for warning in result.warnings)


def test_an_unread_trace_does_not_blame_the_model_that_it_set():
    trace = {"content": "time,size\n0,1000\n0.1,1000\n"}
    classes = [{"name": "all", "model": "poisson"}]

    warnings = simulate(SMALL | {"traffic.trace": trace, "traffic.classes": classes}).warnings

    assert [text.split()[0] for text in warnings if "no effect" in text] == ["traffic.trace"]


def test_a_steep_and_curved_fall_is_a_drift():
    fall = 1 / (1 + np.exp((np.arange(48) - 20) / 4))

    assert sure_change(fall, np.ones(48)) < -0.8


def test_a_full_queue_that_outlasts_the_run_has_no_steady_delay():
    # The link sends a packet in 20 slots, so one that joins 50 others waits for 1,000.
    link = {"network.cells": 1, "network.power_dbm": 80, "channel.max_bps_per_hz": 1}
    files = {"traffic.model": "ftp3", "traffic.ftp3.file_bytes": 125_000}
    settings = link | files | {"traffic.packets_per_s": 200, "traffic.buffer_packets": 50}

    short, long = (
        simulate(settings | {"slots": 400 + warmup, "warmup_slots": warmup})
        for warmup in (100, 1200)
    )

    assert long.mean_delay_s == pytest.approx(1000 * long.scenario.slot_s, rel=0.05)
    assert short.mean_delay_s < long.mean_delay_s / 2
    assert any("Still drifting" in warning for warning in short.warnings)
    assert not any("drifting" in warning for warning in long.warnings)


def test_the_joint_table_keeps_its_budgets_with_packets_far_smaller_than_a_slot():
    files = {"traffic.model": "ftp3", "traffic.ftp3.file_bytes": 2_000}

    result = simulate(SMALL | files | {"slots": 3000, "policy.name": "queue-aware-joint"})

    assert max(station.mean_power_w / station.budget_w for station in result.stations) < 1.2


def test_serving_sets_learned_on_another_network_are_refused_by_name():
    def settings(*gains_db):
        gains = {"content": list(gains_db), "quantity": "gain_db", "rows": "users"}
        alone = {"policy.name": "user-centric", "network.cooperation": "site", "slots": 20}
        return alone | {"network.gains": gains}

    learned = simulate(settings([-90, -110], [-90, -110], [-110, -90])).learned
    start = {"policy.start_from": {"content_base64": base64.b64encode(learned).decode()}}

    with pytest.raises(netmimo.InputError, match=r"start_from.*another network"):
        simulate(settings([-90, -110], [-110, -90], [-110, -90]) | start)


def test_wrapping_a_single_cell_is_named_and_still_listed():
    result = simulate(SMALL | {"network.cells": 1, "network.wrap_around": True})

    assert result.wrap_shifts_m
    assert any("changes only the shifts listed" in warning for warning in result.warnings)
