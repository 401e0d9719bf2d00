import csv
import json

import numpy as np
import pytest

import netmimo
from netmimo.policies.setup import build_setup
from netmimo.studies.intervals import Estimate
from netmimo.studies.paper import design, probes
from netmimo.studies.paper.figures import FIGURES
from netmimo.studies.paper.reproduce import reproduce
from netmimo.studies.paper.verdicts import judge
from netmimo.studies.store import Execution

TINY = design.Size(2, 1000, powers_dbm=(25, 40), loads_per_s=(10,), distances_m=(50, 490), cells=4)


@pytest.mark.parametrize(
    ("means", "text"),
    [
        ({"a": 0.5, "b": 0.8}, "holds"),
        ({"a": 0.5, "b": 0.95}, "holds (too close to call: b)"),
        ({"a": 0.5, "b": 1.2}, "holds only for a"),
        ({"a": 0.5, "b": 0.6, "c": 1.2}, "holds except for c"),
        ({"a": 1.2}, "fails"),
        ({"a": 1.05}, "undecided"),
    ],
)
def test_a_verdict_follows_the_intervals(means, text):
    cases = {name: Estimate(mean=mean, ci95=0.1, drops=5) for name, mean in means.items()}
    assert judge("claim", cases, "", below=1).text == text


def test_the_interference_matrix_of_lone_stations_is_that_of_matched_filters():
    channel = np.random.default_rng(0).normal(size=(2, 2, 4, 2)) @ [1, 1j]
    own, cross = channel[1, 1], channel[0, 1]
    found = probes.interference_matrix(channel, [([0], [0]), ([1], [1])])
    assert found[0, 1] == pytest.approx(abs(np.vdot(own, cross) / np.vdot(own, own)) ** 2)
    assert not probes.interference_matrix(channel, [([0, 1], [0, 1])]).any()


@pytest.mark.parametrize("distance_m", [100, 490])
def test_users_stand_at_the_distance_and_keep_their_own_cell(distance_m):
    network = build_setup(design.users_at_distance(design.FULL, distance_m, 1)).network
    assert network.station_of_user.tolist() == list(range(19))
    offset_m = network.user_xy_m - network.station_xy_m
    assert np.hypot(*offset_m.T) == pytest.approx(distance_m, abs=0.02)


def test_watching_the_policy_does_not_change_it():
    scenario = netmimo.Scenario(slots=200)
    assert netmimo.run(scenario, policy=probes._Watched).digest == netmimo.run(scenario).digest


def test_a_tiny_reproduction_writes_everything_and_finds_the_plain_truths(tmp_path):
    verdicts = {found.claim: found for found in reproduce(TINY, tmp_path, Execution())}

    report = (tmp_path / "report.md").read_text()
    for name in FIGURES:
        assert f"({name}.png)" in report
        assert (tmp_path / f"{name}.png").stat().st_size > 5000
        assert len((tmp_path / f"{name}.csv").read_text().splitlines()) > 2
    assert all(found.text in report for found in verdicts.values())
    assert len(json.loads((tmp_path / "verdicts.json").read_text())["verdicts"]) == len(verdicts)
    assert not verdicts["Delay falls as power rises"].fails_for
    assert not verdicts["Cooperation beats frequency reuse"].fails_for
    rows = list(csv.DictReader((tmp_path / "contraction.csv").read_text().splitlines()))
    assert {row["best_weights"] for row in rows if row["distance_m"] == "50"} == {"1.0"}
    assert all(float(row["best_weights"]) >= float(row["equal_weights"]) for row in rows)
