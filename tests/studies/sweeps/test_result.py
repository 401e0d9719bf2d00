import numpy as np
import pytest

from netmimo import load_scenario
from netmimo.studies.sweeps.measure import make_row, measure
from netmimo.studies.sweeps.plan import plan_sweep
from netmimo.studies.sweeps.result import summarise
from tests.helpers import scenario, simulate

SMALL = {"slots": 300, "network.cells": 3}


def test_an_unfinished_sweep_pairs_only_equal_seeds():
    plan = plan_sweep(load_scenario(overrides=SMALL), {}, 3, ["fca", "static"])
    rows = [
        make_row(run, {"drop_rate": run.seed / 10 + index % 2 / 100, "warnings": []})
        for index, run in enumerate(plan.runs)
    ]
    difference = summarise(plan, rows[:0:-1]).point("static").difference["drop_rate"]
    assert (difference.drops, difference.mean) == (2, pytest.approx(0.01))


LARGE = {"slots": 4000, "traffic.buffer_packets": 1000, "output.samples": 1}


def test_a_sweep_does_not_average_over_its_stable_drops_alone():
    plan = plan_sweep(scenario(), {}, [1, 2], ["static", "fca"], against="fca")
    good, bad = (measure(simulate(s)) for s in ({}, LARGE | {"policy.name": "fca"}))
    rows = [
        make_row(each, bad if (each.point.entrant.label, each.seed) == ("fca", 2) else good)
        for each in plan.runs
    ]
    result = summarise(plan, rows)
    static, fca = result.points
    assert (static.unstable_drops, fca.unstable_drops) == (0, 1)
    assert "mean_delay_s" in static.metrics
    assert not {"mean_delay_s", "p99_delay_s"} & {*fca.metrics, *static.difference}
    assert np.isfinite(fca.metrics["throughput_bps"].mean)
    assert any("1 of 2 drops are not stable" in text for text in result.warnings)

    del rows[0]["stable"]
    assert any("earlier netmimo" in text for text in summarise(plan, rows).warnings)
