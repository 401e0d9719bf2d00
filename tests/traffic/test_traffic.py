import numpy as np
import pytest
from scipy import stats
from scipy.stats import kstest

from netmimo.policies.interface.setup import build_setup
from netmimo.traffic.arrivals import Traffic
from tests.helpers import engine, scenario

BLOCK_S = Traffic.BLOCK_SLOTS * 0.005


def arrivals(traffic, user=0, blocks=100):
    setup = build_setup(scenario({"traffic": traffic, "slots": blocks * Traffic.BLOCK_SLOTS}))
    source = Traffic(setup.scenario, setup.inputs, setup.load)
    slots, bits = zip(*(source.arrivals(user, block) for block in range(blocks)), strict=True)
    return np.concatenate(slots), np.concatenate(bits), setup.load


@pytest.mark.parametrize(
    ("traffic", "bps"),
    [
        ({}, 21.12e6),
        ({"model": "ftp3"}, 40e6),
        ({"model": "xr"}, 8e6),
        ({"model": "on-off"}, 21.12e6),
        ({"model": "iid-bits"}, 20e6),
        ({"trace": {"content": "time_s,bytes\n0,500\n0.013,250\n0.1,500\n"}}, 1e5),
    ],
)
def test_each_model_offers_its_rate(traffic, bps):
    slots, bits, load = arrivals(traffic, blocks=300)

    assert bits.sum() / (300 * BLOCK_S) == pytest.approx(bps, rel=0.05)
    assert load.offered_bps[0] == pytest.approx(bps)
    assert (np.diff(slots) >= 0).all()
    assert not np.array_equal(slots, arrivals(traffic, user=1, blocks=300)[0])


def test_poisson_counts_and_exponential_sizes():
    slots, bits, _ = arrivals({})

    counts = np.bincount(slots // 64)

    assert counts.var() / counts.mean() == pytest.approx(1, abs=0.1)
    assert stats.kstest(bits / (8 * 264_000), "expon").pvalue > 0.01


def test_bursts_are_overdispersed():
    counts = np.bincount(arrivals({"model": "on-off"})[0] // 64)

    assert counts.var() / counts.mean() > 2


def test_xr_frames_have_the_stated_spread():
    slots, bits, _ = arrivals({"model": "xr"}, blocks=20)

    assert len(slots) == pytest.approx(60 * 20 * BLOCK_S, abs=2)
    assert bits.std() / bits.mean() == pytest.approx(0.105, abs=0.005)
    assert np.ptp(slots * 0.005 - np.arange(len(slots)) / 60) <= 0.008 + 0.005


def test_a_profile_scales_the_load_and_repeats():
    steps = [{"start_slot": 0, "scale": 0}, {"start_slot": 500, "scale": 4}]

    slots, _, _ = arrivals({"profile": steps, "profile_period_slots": 1000})

    assert (slots % 1000 >= 500).all()
    assert len(slots) / (100 * BLOCK_S) == pytest.approx(20, rel=0.05)


@pytest.mark.parametrize("model", ["poisson", "ftp3", "on-off", "xr", "trace"])
def test_instants_spread_evenly_over_a_slot(model):
    trace = "time_s,size_bytes\n" + "".join(f"{k * 0.00731:.5f},900\n" for k in range(300))
    own = {"trace": {"content": trace}} if model == "trace" else {"packets_per_s": 100}
    setup = engine({"traffic": {"model": model, **own}}).roles.setup
    _, _, lead = Traffic(setup.scenario, setup.inputs, setup.load).timed_arrivals(0, 1)
    assert kstest(lead, "uniform").pvalue > 0.001
