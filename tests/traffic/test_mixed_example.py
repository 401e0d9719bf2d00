"""What docs/traffic.md says of its example."""

from pathlib import Path

import pytest

import netmimo

EXAMPLE = Path(__file__).parents[2] / "examples" / "mixed-traffic.yaml"


@pytest.mark.slow
def test_deadlines_take_from_the_bulk_class_and_a_weight_gives_it_back():
    def bulk_bps(settings):
        short = {"slots": 1200, "output.samples": 1}
        video, _, bulk = netmimo.run(netmimo.load_scenario(EXAMPLE, short | settings)).classes
        assert video.within_budget_share > 0.99
        return bulk.user_throughput_bps.mean

    urgent = bulk_bps({})
    assert bulk_bps({"traffic.classes.0.delay_budget_s": 10}) > 1.6 * urgent
    assert bulk_bps({"traffic.classes.0.weights": 0.1}) > 1.4 * urgent
