"""All that is known of a traffic model follows from its one declaration."""

from typing import get_args

import numpy as np
import pytest

from netmimo.policies.interface.setup import build_setup
from netmimo.scenario.problems import section_under
from netmimo.scenario.traffic_keys import Model, TrafficClass, TrafficSettings
from netmimo.traffic.arrivals import Traffic
from netmimo.traffic.models import FULL_BUFFER, MODELS
from tests.helpers import scenario

DRAWN = [name for name in MODELS if name not in ("trace", FULL_BUFFER)]


def test_every_model_is_declared_and_reads_keys_that_exist():
    assert set(MODELS) == set(get_args(Model))
    assert {key for each in MODELS.values() for key in each.reads} <= set(
        TrafficSettings.model_fields
    )


def test_an_undeclared_model_does_not_pass_for_another(monkeypatch):
    monkeypatch.delitem(MODELS, "ftp3")
    with pytest.raises(NotImplementedError, match="ftp3"):
        build_setup(scenario({"traffic.model": "ftp3"}))


@pytest.mark.parametrize("scale", [1, 3])
@pytest.mark.parametrize("name", DRAWN)
def test_packets_bring_the_declared_load_times_the_profile(name, scale):
    blocks, profile = 200, [{"start_slot": 0, "scale": scale}] if scale != 1 else []
    setup = build_setup(scenario({"traffic": {"model": name, "profile": profile}}))
    traffic = Traffic(setup.scenario, setup.inputs, setup.load)
    bits = np.array([traffic.arrivals(0, block)[1].sum() for block in range(blocks)])
    expected = scale * setup.load.offered_bps[0] * Traffic.BLOCK_SLOTS * setup.scenario.slot_s
    assert bits.mean() == pytest.approx(expected, rel=1e-3, abs=4 * bits.std() / blocks**0.5)


def test_a_class_stores_none_of_the_keys_that_it_inherits():
    sections = {name: {} for name in TrafficClass.model_fields if section_under(TrafficClass, name)}
    assert TrafficClass(name="plain", **sections).own_keys() == {}
