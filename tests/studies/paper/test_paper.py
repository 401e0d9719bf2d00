import csv
import json
import math

import numpy as np
import pytest
from scipy import stats

import netmimo
from netmimo.policies.interface.setup import build_setup
from netmimo.studies.intervals import estimate
from netmimo.studies.paper import design, evidence, probes
from netmimo.studies.paper.claims import ratio_case, state_claims
from netmimo.studies.paper.figures import FIGURES
from netmimo.studies.paper.reproduce import reproduce
from netmimo.studies.paper.top_up import settle
from netmimo.studies.paper.verdicts import LOOKS, Case, Claim, judge
from netmimo.studies.sweeps.measure import METRICS
from netmimo.studies.tasks.store import Execution

SMALL = {"powers_dbm": (25, 40), "loads_per_s": (10,), "distances_m": (50, 490), "cells": 4}
SMALL["round_policies"] = ("static", "queue-aware")
CLUSTERING = "Queue-aware clustering adds gain"


def around(mean):
    return Case(estimate([mean - 0.02, mean, mean + 0.02]))  # ± 0.05


@pytest.mark.parametrize(
    ("means", "text"),
    [
        ({"a": 0.5, "b": 0.8}, "holds"),
        ({"a": 0.5, "b": 0.98}, "undecided (shown for a / open for b)"),
        (
            {"a": 0.5, **dict.fromkeys("bcdefgh", 0.98)},
            "undecided (shown for a / open in 7 of 8 cases)",
        ),
        ({"a": 0.5, "b": 1.2}, "holds only in part (shown for a / false for b)"),
        ({"a": 1.0, "b": 1.2}, "fails (false for b / open for a)"),
        ({"a": 1.06}, "fails"),
        (dict.fromkeys("abc", 1.06), "undecided"),  # Three chances to stray that far.
        ({"a": 1.02}, "undecided"),
    ],
)
def test_a_verdict_follows_the_intervals(means, text):
    cases = {name: around(mean) for name, mean in means.items()}
    assert judge(Claim("claim", cases, "", below=1)).text == text


def test_repeated_looks_at_a_tie_are_wrong_at_most_once_in_twenty():
    def shown(values, allow):
        for look in range(LOOKS):
            case = Case(estimate(values[: 3 << look]), look if allow else 0)
            if Claim("", {"": case}, "", below=0).finding(case) == "holds":
                return True
        return False

    ties = np.random.default_rng(0).normal(size=(1000, 3 << LOOKS - 1)).tolist()
    allowing, naive = (np.mean([shown(tie, allow) for tie in ties]) for allow in (True, False))
    assert 0.025 < allowing < 0.05 + 2 * math.sqrt(0.05 / len(ties)) < naive


def test_a_later_look_has_the_wider_interval_of_students_t():
    values = [0.2, 0.5, 0.1, 0.9, 0.4, 0.3]
    _, high = stats.t.interval(1 - 0.05 / 3, 5, np.mean(values), stats.sem(values))
    (case,) = judge(Claim("", {"": Case(estimate(values), look=1)}, "", below=1)).cases
    assert case.mean + case.reach == pytest.approx(high)


def test_unequal_drops_are_paired_by_seed():
    source = evidence.Source("", {})
    few = evidence.Drops(source, {1: 1.0, 2: 3.0})
    many = evidence.Drops(source, {4: 90.0, 3: 70.0, 2: 6.0, 1: 2.0})
    case = ratio_case(evidence.Evidence(design.Size(2, 1000), {}, {}), few, many)
    assert (case.found.mean, case.found.ci95, case.found.drops, case.look) == (0.5, 0, 2, 0)


class MadeUp:
    """Answers in place of the simulator, for a world in which every claim is plainly true."""

    keys = {}  # The tasks are the same in every world, and dear to make.

    def __init__(self, monkeypatch, top_up=0.4, clustering=(0.5, 0), early=1.0, one_round=1.0):
        self.clustering, self.early, self.one_round, self.runs = clustering, early, one_round, []
        self.collector = evidence.Collector(
            design.Size(3, 1000, **SMALL, top_up=top_up), Execution()
        )
        monkeypatch.setattr(evidence, "complete", self.complete)
        self.evidence = settle(self.collector, state_claims, lambda note: None)
        self.verdicts = {claim.text: judge(claim) for claim in state_claims(self.evidence)}

    def complete(self, tasks, _):
        wanted, answers = {task.key for task in tasks}, {}
        for series in self.collector.series:
            for seed in range(1, self.collector.drops[series.key] + 1):
                if (series.key, seed) not in self.keys:
                    self.keys[series.key, seed] = series.task(seed).key
                if (key := self.keys[series.key, seed]) in wanted and key not in answers:
                    answers[key] = self.answer(series.table, series.labels, seed)
                    self.runs.append((series.table, series.labels.get("policy"), seed))
        return answers

    def answer(self, table, labels, seed):
        policy = labels.get("policy")
        queue = {"fca": 9, "static": 7, "greedy": 5, design.FIXED_CLUSTERS: 4}.get(policy, 2)
        if (table, policy) == ("default", design.PROPOSED):
            mean, spread = self.clustering
            queue = 4 * (mean + spread * (seed % 3 - 1))
        queue *= 100 / labels.get(design.POWER, 30) / labels.get(design.ANTENNAS, 4)
        if (policy, labels.get("setting"), labels.get(design.ROUNDS)) == (
            "static",
            "backhaul delay",
            1,
        ):
            queue *= self.one_round
        row = dict.fromkeys(METRICS, 1.0) | {"mean_queue_packets": queue, "warnings": []}
        early = {"recent_queue_packets": queue / self.early, "potential_error": 0.01}
        rows = {
            "convergence": [row | early | {"slot": slot} for slot in (500, 1000)],
            "contraction": [{"best_weights": 1.0, "settled": 1.0}],
            "cpu_time": [{"cpu_s_per_slot": 1.0}],
            "example": [{"lead_packets": n, "slots": 5, "first_pattern": n > 0} for n in (-1, 1)],
        }
        return {"rows": rows[table]} if table in rows else row

    @property
    def extra_runs(self):
        return [run for run in self.runs if run[2] > 3]


def test_plain_truths_hold_and_need_no_more_drops(monkeypatch):
    world = MadeUp(monkeypatch)
    assert {found.verdict for found in world.verdicts.values()} == {"holds"}
    assert not world.extra_runs


@pytest.mark.slow
@pytest.mark.parametrize("early", [0.2, 1.3])
def test_closeness_has_two_sides(monkeypatch, early):
    verdicts = MadeUp(monkeypatch, early=early).verdicts
    (wrong,) = (found for found in verdicts.values() if found.verdict != "holds")
    assert ("close to its final value" in wrong.claim, wrong.verdict) == (True, "fails")


@pytest.mark.slow
@pytest.mark.parametrize("one_round", [0.9, 1.1])
def test_a_policy_that_later_rounds_move_either_way_is_named(monkeypatch, one_round):
    verdicts = MadeUp(monkeypatch, one_round=one_round).verdicts
    (wrong,) = (found for found in verdicts.values() if found.verdict != "holds")
    assert (wrong.verdict, wrong.fails_for) == ("holds only in part", ["static, backhaul delay"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mean", "top_up", "verdict", "drops"),
    [
        (0.8, 0.4, "holds", 6),
        (1.1, 0.4, "fails", 12),
        (1.1, 0.1, "undecided", 6),  # The work allowed runs out.
        (0.8, 0, "undecided", 3),
        (0.99, 0.4, "undecided", 3),  # Even the last look would not decide it.
    ],
)
def test_an_open_case_alone_gets_more_drops(monkeypatch, mean, top_up, verdict, drops):
    world = MadeUp(monkeypatch, top_up, clustering=(mean, 0.1))
    assert world.verdicts[CLUSTERING].verdict == verdict
    assert sorted(world.extra_runs) == [
        ("default", policy, seed)
        for policy in (design.FIXED_CLUSTERS, design.PROPOSED)
        for seed in range(4, drops + 1)
    ]
    drawn = world.evidence.first_drops()
    assert drawn.values("default", "seed") == [1, 2, 3]
    assert {p.metrics["drop_rate"].drops for p in drawn.curves["default"].points} == {3}


def test_the_printed_update_differs_from_the_policys_own_only_by_its_step():
    def digest(policy=None, **settings):
        scenario = netmimo.Scenario(slots=300, network={"cells": 4}, policy=settings)
        return netmimo.run(scenario, policy=policy).digest

    usual, slow = (digest(design.PrintedUpdate, options={"first_step": s}) for s in (20, 0.1))
    assert usual == digest(literal_update=True) != slow


def test_fca_is_the_same_at_every_cluster_size():
    runs = (
        netmimo.Scenario(slots=50, policy={"name": "fca"}, network={"max_cluster_size": size})
        for size in (2, 3)
    )
    assert len({netmimo.run(scenario).digest for scenario in runs}) == 1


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


@pytest.mark.slow
def test_a_tiny_reproduction_writes_everything_and_finds_the_plain_truths(tmp_path):
    size = design.Size(2, 1000, **SMALL, top_up=0.02)
    verdicts = {found.claim: found for found in reproduce(size, tmp_path, Execution(workers=1))}

    report = (tmp_path / "report.md").read_text()
    for name in FIGURES:
        assert f"({name}.png)" in report
        assert (tmp_path / f"{name}.png").stat().st_size > 5000
        assert len((tmp_path / f"{name}.csv").read_text().splitlines()) > 2
    assert all(found.text in report for found in verdicts.values())
    assert len(json.loads((tmp_path / "verdicts.json").read_text())["verdicts"]) == len(verdicts)
    for claim in ("Delay falls as power rises", "Cooperation beats frequency reuse"):
        assert all(case.mean < 1 for case in verdicts[claim].cases)
    cases = list(csv.DictReader((tmp_path / "cases.csv").read_text().splitlines()))
    assert len(cases) == sum(len(found.cases) for found in verdicts.values())
    rounds = list(csv.DictReader((tmp_path / "rounds.csv").read_text().splitlines()))
    assert all((row["mean_rounds"] == "1.0") == (row[design.ROUNDS] == "1") for row in rounds)
    assert max(int(case["drops"]) for case in cases) > size.drops
    rows = list(csv.DictReader((tmp_path / "contraction.csv").read_text().splitlines()))
    assert {row["best_weights"] for row in rows if row["distance_m"] == "50"} == {"1.0"}
    assert all(float(row["best_weights"]) >= float(row["equal_weights"]) for row in rows)
