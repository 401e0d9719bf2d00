import json
import math
import subprocess
from contextlib import closing
from functools import partial

import numpy as np
import psutil
import pytest

import netmimo
from netmimo.policies.interface.setup import build_setup
from netmimo.studies.capacity.axis import Axis, make_axis
from netmimo.studies.capacity.criterion import Margin
from netmimo.studies.capacity.curve import crossing
from netmimo.studies.capacity.search import search
from netmimo.studies.tasks import store
from netmimo.studies.tasks.process_pool import Crew
from netmimo.studies.tasks.task import Task
from tests.helpers import has_ended, scenario

pytestmark = pytest.mark.usefixtures("forked_workers")

# One link, on which every slot carries 1 bit/s/Hz: 10 Mb/s.
LINK = {"network": {"cells": 1, "antennas": 1, "power_dbm": 80}, "channel": {"max_bps_per_hz": 1}}


@pytest.fixture
def runs(monkeypatch):
    """Runs happen in this process, which spares starting workers. Gives their labels."""
    labels = []

    def here(tasks, *_, **__):
        for task in tasks:
            labels.append(task.label)
            yield task, task.work()

    monkeypatch.setattr(store, "run_in_processes", here)
    return labels


def drive(axis, drops, margin):
    steps, made = search(axis, drops), {}
    try:
        rung, count = next(steps)
        while True:
            made[rung] = max(made.get(rung, 0), count)
            rung, count = steps.send(margin(rung, made[rung]))
    except StopIteration as end:
        return end.value, sum(made.values())


def test_the_search_agrees_with_trying_everything_and_makes_few_runs():
    random = np.random.default_rng(0)
    for _ in range(300):
        edge, width = random.uniform(-3, 64), random.uniform(0, 1.5)
        axis = Axis("users", True, 1, 60, int(random.integers(1, 61)), dict)

        def margin(rung, drops, edge=edge, width=width):
            return Margin(edge - rung + (drops < 10) * random.normal(0, width), width)

        edges, made = drive(axis, 10, margin)

        expected = [min(max(math.floor(edge + side * width), 0), 60) for side in (-1, 0, 1)]
        assert [edges.sure, edges.mean, edges.possible] == expected
        assert made < 120  # of 600
        if 1 <= edge < 60:
            assert crossing(axis, edges.mean, lambda at: margin(at, 10).mean) == pytest.approx(edge)


@pytest.mark.slow
def test_the_most_load_is_what_the_link_carries_and_a_search_resumes(runs, tmp_path):
    steady = {"model": "iid-bits", "iid_bits": {"bits": [55_000], "probabilities": [1]}}
    settings = LINK | {"traffic": steady | {"buffer_bytes": 20_000}, "slots": 150}
    settings["warmup_slots"] = 90
    arguments = {"vary": "load", "criterion": "drop_rate <= 25%", "seeds": 2, "out": tmp_path}
    arguments["between"] = (1.8e6, 14.4e6)

    result = netmimo.capacity(settings, ["static+mute", "fca+mute"], **arguments)

    # Three quarters of the load get through, and `fca` has a seventh of the band.
    found = result.of("static+mute")
    assert found.low <= found.capacity == pytest.approx(10e6 / 0.75, rel=0.03)
    assert result.of("fca+mute").ratio.mean == pytest.approx(1 / 7, rel=0.05)
    assert len(runs) == sum(result.table()["runs"])
    assert json.loads((tmp_path / "capacity.json").read_text()) == result.to_dict()

    runs.clear()
    min((tmp_path / "saved").iterdir()).unlink()
    assert netmimo.capacity(settings, ["static+mute", "fca+mute"], **arguments) == result
    assert len(runs) == 1


def test_the_most_users_is_what_the_link_can_carry(runs):
    # One antenna carries 10 Mb/s: only four frames of five slots fit in a period of 20.
    video = {"model": "xr", "delay_budget_s": 0.025}
    video["xr"] = {"rate_bps": 2.4e6, "frames_per_s": 50, "size_deviation": 0, "jitter_s": 0}
    settings = LINK | {"traffic": video, "slot_s": 0.001, "slots": 400}

    result = netmimo.capacity(settings, "max-weight", seeds=2, between=(1, 12))

    found = result.of("max-weight")
    assert (found.capacity, found.high) == (4, 4)
    # Eight satisfied users of eight do not show that 90% of all would be.
    assert found.low == 0
    assert any("more seeds" in text for text in result.warnings)
    assert any("only about 15 packets" in text for text in result.warnings)


def test_workers_are_kept_from_one_round_to_the_next_and_then_ended(monkeypatch):
    monkeypatch.setattr("netmimo.studies.tasks.process_pool.subprocess", subprocess)
    tasks = [Task(name, name, partial(dict, name=name)) for name in "ab"]
    before = set(psutil.Process().children())

    with closing(Crew()) as crew:
        seen = []
        for task in tasks:
            answers = store.complete([task], store.Execution(workers=1, crew=crew))
            assert answers == {task.key: {"name": task.key}}
            seen.append(set(psutil.Process().children()) - before)

    assert seen[0] == seen[1]
    assert [has_ended(worker) for worker in seen[0]] == [True]


def test_the_load_of_every_class_is_scaled_alike():
    classes = [
        {"name": model, "model": model} for model in ("xr", "ftp3", "iid-bits", "full-buffer")
    ]
    mixed = scenario({"traffic.classes": classes})
    axis = make_axis(mixed, "load", None)

    before, after = (build_setup(s).load for s in (mixed, mixed.with_settings(axis.settings(1e6))))

    real = ~before.saturated
    np.testing.assert_allclose(after.offered_bps[real], before.offered_bps[real] * 1e6 / axis.own)
    assert after.offered_bps[real].mean() == pytest.approx(1e6)


@pytest.mark.parametrize(
    ("settings", "arguments", "complaint"),
    [
        ({"traffic.model": "poisson"}, {}, "without a deadline"),
        ({"traffic.model": "full-buffer"}, {}, "under full buffers"),
        ({}, {"criterion": "satisfied_share>=90"}, "from 0 to 1"),
        ({}, {"criterion": "satisfied>=0.9"}, "did you mean satisfied_share"),
        ({}, {"criterion": "drop_rate=0"}, "METRIC>=LIMIT"),
        ({}, {"vary": "people"}, "users, load or a dotted key"),
        ({}, {"vary": "traffic.xr.rate"}, "did you mean traffic.xr.rate_bps"),
        ({}, {"vary": "traffic.xr.rate_bps"}, "the least and the most"),
        ({}, {"vary": "traffic.packets_per_s", "between": (1, 50)}, "has no effect"),
        ({}, {"between": (5, 2)}, "the least and then the most"),
        ({"network.users": {"content": "x_m,y_m\n50,50\n"}}, {}, "has no effect"),
    ],
)
def test_a_search_that_cannot_work_is_refused_before_any_run(settings, arguments, complaint, runs):
    with pytest.raises(netmimo.InputError, match=complaint):
        netmimo.capacity(scenario({"traffic.model": "xr"} | settings), **arguments)
    assert runs == []
