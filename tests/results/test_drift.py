"""The warning that a figure is still on its way."""

import numpy as np
import pytest
from scipy.signal import lfilter

from netmimo.results.drift import sure_change
from tests.helpers import simulate

CROWDED = {"network.cells": 2, "network.users_per_cell": 8, "traffic.model": "full-buffer"}
CROWDED |= {"policy.name": "proportional-fair", "network.peak_power_dbm": 30}


def drift(settings):
    return [text for text in simulate(settings).warnings if text.startswith("Still drifting")]


@pytest.mark.parametrize("likeness", [0, 0.5])
def test_steady_series_seldom_seem_to_drift(likeness):
    noise = np.random.default_rng(5).normal(size=(400, 148))
    series = 1 + 0.1 * lfilter([1], [1, -likeness], noise)[:, 100:]
    assert np.mean([sure_change(row, np.ones(48)) is not None for row in series]) < 0.02


@pytest.mark.parametrize("path", [np.linspace(1, 1.4, 48), 1 + np.exp(-np.arange(48) / 6)])
def test_a_ramp_and_a_transient_are_found_and_measured(path):
    series = path + 0.03 * np.random.default_rng(5).normal(size=48)
    truth = path[24:].mean() / path[:24].mean() - 1
    assert sure_change(series, np.ones(48)) == pytest.approx(truth, abs=0.03)


def test_a_figure_that_falls_to_nothing_drifts():
    assert sure_change(np.r_[np.ones(20), np.zeros(28)], np.ones(48)) == -1


@pytest.mark.slow
def test_full_buffers_warn_until_their_mean_rates_have_settled():
    slow = CROWDED | {"policy.options.window_slots": 500}
    (warning,) = drift(slow | {"slots": 1000, "warmup_slots": 0})
    assert "throughput" in warning
    assert not drift(slow | {"slots": 3500, "warmup_slots": 2500})


def test_queues_that_still_fill_warn():
    heavy = {"network.cells": 19, "policy.name": "fca", "slots": 400, "warmup_slots": 0}
    assert "the mean queue rose" in drift(heavy)[0]
    assert not drift(heavy | {"slots": 2000, "warmup_slots": 1200})
