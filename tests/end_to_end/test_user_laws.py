"""The laws on users and on a run's length hold where they once failed, and notice the fault."""

import pytest

from benchmarks.properties import laws, users
from benchmarks.properties.case import Case
from benchmarks.properties.draws import LONG_SLOTS
from netmimo.bs import coverage
from netmimo.check.idle import notices
from netmimo.results import run_warnings

pytestmark = pytest.mark.slow

LONG = {"slots": LONG_SLOTS, "slot_s": 0.001, "output.samples": 5}
FAIR = LONG | {
    "network.max_cluster_size": 1,
    "network.peak_power_dbm": 30,
    "link.model": "nr",
    "traffic.model": "full-buffer",
    "policy.name": "proportional-fair",
}


def cell(*gains_db):
    return FAIR | {"network.gains": {"content": [[g] for g in gains_db], "quantity": "gain_db"}}


@pytest.fixture
def serve_everyone(monkeypatch):
    return lambda: monkeypatch.setattr(coverage, "least_decodable_sinr", lambda scenario: 0.0)


def test_a_deaf_user_who_takes_a_cell_is_caught(serve_everyone):
    assert users.a_deaf_user_costs_the_others_little(Case(cell(-100, -105, -110)))
    serve_everyone()
    with pytest.raises(AssertionError, match="throughput_bps"):
        users.a_deaf_user_costs_the_others_little(Case(cell(-100, -105, -110)))


def test_a_silent_dip_at_as_many_users_as_antennas_is_caught(monkeypatch):
    video = LONG | {"network.cells": 3, "network.users_per_cell": 5, "traffic.model": "xr"}
    video |= {"network.cell_radius_m": 200, "network.power_dbm": 24}
    law = users.removing_a_user_does_not_much_harm_the_rest
    assert law(Case(video | {"policy.stream_share": 1}))
    case = Case(video)
    assert not law(case)
    monkeypatch.setattr(notices, "selection_doubts", lambda facts: [])
    with pytest.raises(AssertionError, match="satisfied"):
        law(case)


def test_a_silent_drift_is_caught(serve_everyone, monkeypatch):
    settings, law = cell(-100, -105, -110, -155), laws.doubling_a_run_does_not_move_its_means
    assert law(Case(settings))
    serve_everyone()
    assert not law(Case(settings))
    monkeypatch.setattr(run_warnings, "drift_warnings", lambda *run: [])
    with pytest.raises(AssertionError, match="throughput_bps"):
        law(Case(settings))
