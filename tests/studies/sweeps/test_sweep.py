import csv
import json
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import netmimo
from netmimo import InputError, PolicyError, load_scenario
from netmimo.studies.sweeps.measure import measure, run_task
from netmimo.studies.sweeps.plan import plan_sweep

pytestmark = pytest.mark.usefixtures("forked_workers")

SMALL = {"slots": 300, "network.cells": 3}
POWER = "network.power_dbm"
OWN_POLICY = """
import netmimo

class Mine(netmimo.Policy):
    option_defaults = {"gain": 1.0}

    def priorities(self, view):
        if view.slot == 0:
            print("chatter")
        return self.options["gain"] * view.level ** POWER

POWER = %s
"""


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    policy = folder / "=$x^$.py"
    policy.write_text(OWN_POLICY % 2.0)
    arguments = {
        "scenario": load_scenario(overrides=SMALL),
        "vary": {POWER: np.array([25, 35])},
        "policies": ["greedy+mute", "queue-aware", policy.name],
        "seeds": 3,
        "out": folder / "out",
        "workers": 1,
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        yield netmimo.sweep(**arguments), arguments


def keys(*arguments, **options):
    scenario = load_scenario(overrides={**SMALL, **options.pop("settings", {})})
    plan = plan_sweep(scenario, *arguments, local_files=True, **options)
    return [run_task(run).key for run in plan.runs]


def test_a_row_is_what_a_single_run_gives(swept):
    result, _ = swept
    settings = {POWER: 35, "seed": 2, "policy.name": "greedy", "policy.mute_empty": True}
    alone = netmimo.run(load_scenario(overrides=SMALL | settings))
    assert {"policy": "greedy+mute", POWER: 35, "seed": 2, **measure(alone)} in result.rows
    assert len(result.rows) == 18


def test_the_tables_agree_and_a_name_stays_text(swept):
    result, arguments = swept
    runs, points = (
        list(csv.DictReader((arguments["out"] / name).read_text().splitlines()))
        for name in ("runs.csv", "points.csv")
    )

    def queues(policy):
        chosen = (row for row in runs if (row["policy"], row[POWER]) == (policy, "25"))
        return np.array([float(row["mean_queue_packets"]) for row in chosen])

    wanted = {"policy": "greedy+mute", POWER: "25", "metric": "mean_queue_packets"}
    (point,) = (row for row in points if wanted.items() <= row.items())
    difference = queues("greedy+mute") - queues("queue-aware")
    assert float(point["mean"]) == pytest.approx(queues("greedy+mute").mean())
    assert float(point["difference"]) == pytest.approx(difference.mean())
    assert float(point["difference_ci95"]) == pytest.approx(4.3027 * stats.sem(difference), 1e-4)
    assert not any(row["policy"].startswith("=") for row in runs + points)
    assert (arguments["out"] / "sweep.png").read_bytes().startswith(b"\x89PNG")
    saved = (arguments["out"] / "sweep.json").read_text()
    assert netmimo.SweepResult.model_validate_json(saved).rows == result.rows


def test_only_a_damaged_run_is_repeated(swept):
    result, arguments = swept
    damaged = next((arguments["out"] / "saved").iterdir())
    damaged.write_text(damaged.read_text()[:50])
    progress = []
    again = netmimo.sweep(**arguments, on_progress=lambda done, total: progress.append(done))
    assert progress == [17, 18]
    assert again.rows == result.rows


def test_whatever_changes_a_run_changes_its_key(tmp_path):
    policy, users = tmp_path / "mine.py", tmp_path / "users.csv"
    found = []
    for power, x_m, slots, seed in [
        (1, 9, 9, 1),
        (2, 9, 9, 1),
        (1, 8, 9, 1),
        (1, 9, 8, 1),
        (1, 9, 9, 2),
    ]:
        policy.write_text(OWN_POLICY % power)
        users.write_text(f"x_m,y_m\n{x_m}0,50\n")
        settings = {"network.users.file": str(users), "slots": slots}
        found += keys({}, [seed], [policy], settings=settings)
    assert len(set(found)) == 5
    assert keys({}, 2, settings={"name": "other"}) == keys({}, [1, 2])


def test_a_policy_edited_within_a_second_is_read_again(tmp_path):
    policy, found = tmp_path / "mine.py", []
    for power in (1, 2):
        policy.write_text(OWN_POLICY % power)
        (point,) = plan_sweep(netmimo.Scenario(), policies=[policy], local_files=True).points
        found.append(point.entrant.policy.priorities.__globals__["POWER"])
    assert found == [1, 2]


def test_an_option_goes_to_the_policies_that_have_it(tmp_path):
    (policy := tmp_path / "mine.py").write_text(OWN_POLICY % 1)
    found = keys({"policy.options.gain": [1, 2]}, 1, ["static", policy])
    assert found[0] == found[2]
    assert len(set(found)) == 3


def test_keys_joined_by_commas_move_together():
    vary = {"backhaul.bs_to_cm.loss, backhaul.cm_to_bs.loss": [0.1, 0.2]}
    links = [point.scenario.backhaul for point in plan_sweep(netmimo.Scenario(), vary).points]
    assert [(at.bs_to_cm.loss, at.cm_to_bs.loss) for at in links] == [(0.1, 0.1), (0.2, 0.2)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vary": {POWER: [30, 900]}}, "power_dbm=900"),
        ({"vary": {"network.powr_dbm": [30]}}, "did you mean"),
        ({"vary": {"policy.outage_packets": [3, 50]}}, "past the buffer"),
        ({"vary": {POWER: [30, 30.0]}}, "twice"),
        ({"vary": {POWER: []}}, "no values"),
        ({"vary": {POWER: 30}}, "list of values"),
        ({"vary": {"Seed": [1, 2]}}, "give the seeds"),
        ({"vary": {"policy": [{"name": "fca"}]}}, "by itself"),
        ({"vary": {"policy.mute_empty": [False]}, "policies": ["greedy+mute"]}, "is varied"),
        ({"vary": {"policy.options.nothing": [1]}}, "unknown key"),
        ({"vary": {"network.sites.file": ["sites.csv"]}}, "opens no paths"),
        ({"policies": ["mine.py"]}, "no policy 'mine.py'"),
        ({"policies": ["fca", "fca"]}, "twice"),
        ({"against": "fca"}, "not among"),
        ({"seeds": 0}, "at least one"),
        ({"seeds": [1, 1]}, "twice"),
        ({"seeds": [-1]}, "from 0"),
        ({"seeds": 1.5}, "whole numbers"),
        ({"seeds": 10**12}, "over the limit"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_run(arguments, message):
    with pytest.raises(InputError, match=message):
        plan_sweep(load_scenario(overrides=SMALL), **arguments)


def test_a_users_own_file_is_not_overwritten(tmp_path):
    (tmp_path / "runs.csv").write_text("mine")
    with pytest.raises(InputError, match="overwritten"):
        netmimo.sweep(out=tmp_path)
    assert (tmp_path / "runs.csv").read_text() == "mine"


def test_a_failing_policy_names_its_run():
    class Negative(netmimo.Policy):
        def powers(self, view, interference):
            return -1 - interference

    with pytest.raises(PolicyError, match=r"Negative, seed 4: .* slot 0"):
        netmimo.compare(load_scenario(overrides=SMALL), [Negative], seeds=[4], bound=False)


@pytest.mark.slow
def test_an_installed_policy_runs_from_a_script_with_no_main_guard(tmp_path):
    (tmp_path / "plugin.py").write_text(OWN_POLICY % 1.0)
    (info := tmp_path / "plugin-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: plugin\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[netmimo.policies]\nmine = plugin:Mine\n")
    (script := tmp_path / "study.py").write_text(
        "import netmimo\n"
        f"scenario = netmimo.load_scenario(overrides={SMALL})\n"
        "print(netmimo.compare(scenario, ['mine'], seeds=1, workers=1).model_dump_json())\n"
    )
    output = subprocess.run([sys.executable, script], capture_output=True, check=True).stdout
    (row,) = json.loads(output)["rows"]
    alone = netmimo.run(load_scenario(overrides=SMALL), policy=tmp_path / "plugin.py")
    assert row["digest"] == alone.digest
    assert row["bound_packets"] > 0
