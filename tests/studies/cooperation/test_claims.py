"""What the study's figures rest on, on its own network."""

import numpy as np
import pytest

import netmimo
from netmimo.studies.cooperation import design

pytestmark = pytest.mark.slow


def test_full_buffers_hold_their_throughput_and_no_sector_falls_silent():
    long = {"policy.name": "proportional-fair", "slots": 5000, "warmup_slots": 4000}
    scenario = design.FULL.scenario(design.FULL_BUFFERS).with_settings(long)
    result = netmimo.run(scenario.with_settings({"output.samples": 5}))

    assert result.out_of_coverage_users > 0
    assert result.throughput_bps == pytest.approx(result.series[1].throughput_bps, rel=0.05)
    assert min(station.spectral_efficiency_bps_per_hz for station in result.stations) > 2


def test_still_users_lose_to_the_backhaul_what_the_wait_for_it_costs():
    still = {design.LOAD: 8, "channel.speed_m_per_s": 0, "slots": 1350, "warmup_slots": 350}
    still |= {"policy.name": "queue-aware-plus", "output": {"packet_records": True, "samples": 1}}
    scenario = design.FULL.scenario(still | design.OURS_BETWEEN_SITES.settings)

    def perceived_bps(records, extra_s=0.0):
        done = ~np.isnan(records["delay_s"]) & ~records["warmup"]
        taken_s = records["left_s"] - records["instant_s"] + extra_s
        return (records["size_bits"] / taken_s)[done].mean()

    prompt = netmimo.run(scenario).packet_records
    late = netmimo.run(scenario.with_settings(dict.fromkeys(design.DELAY.split(","), 1)))

    assert perceived_bps(late.packet_records) == pytest.approx(
        perceived_bps(prompt, 0.002), rel=0.08
    )
    assert perceived_bps(late.packet_records) < 0.85 * perceived_bps(prompt)
