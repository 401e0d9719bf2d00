"""What the figures of docs/study.md rest on: python -m benchmarks.study_checks [NAME...]

Each check takes the study's first three drops, and pools their users.
"""

import math
import sys
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy.special import j0

import netmimo
from netmimo.studies.cooperation import design
from netmimo.studies.cooperation.design import FULL, FULL_BUFFERS, Scheme

DROPS = 3
SITE = Scheme("proportional-fair", "site")


@cache
def _run(scenario_json: str) -> netmimo.Result:
    return netmimo.run(netmimo.Scenario.model_validate_json(scenario_json))


def _drops(scenario: netmimo.Scenario, scheme: Scheme, more: dict[str, Any]) -> list[Any]:
    settings = scheme.settings | {"policy.name": scheme.policy, "output.samples": 1} | more
    seeds = ({"seed": scenario.seed + drop} for drop in range(DROPS))
    return [_run(scenario.with_settings(settings | seed).model_dump_json()) for seed in seeds]


def _mbps(results: list[netmimo.Result]) -> Any:
    """Of each user: its throughput under full buffers, and otherwise its perceived one."""
    key = "throughput_bps" if results[0].saturated else "perceived_throughput_bps"
    return np.array([(getattr(user, key) or 0) / 1e6 for each in results for user in each.users])


def knowledge() -> None:
    """Estimates with as much error as Clarke's model gives a channel that is a few ms old."""
    scenario = FULL.scenario(FULL_BUFFERS)
    doppler_hz = scenario.channel.speed_m_per_s * scenario.channel.carrier_hz / 299_792_458
    for age_s in (0, 0.002, 0.005):
        error = {"channel.estimation_error": 1 - j0(2 * math.pi * doppler_hz * age_s) ** 2}
        alone, site = (_mbps(_drops(scenario, s, error)).mean() for s in (design.TODAY, SITE))
        print(f"{age_s} s, {error}: {alone:.1f} and {site:.1f} Mb/s, {site / alone:.2f}")


def backhaul() -> None:
    """The loss to 1 ms each way, with each possible cause taken away in turn."""
    scenario = FULL.scenario({design.LOAD: FULL.files_per_s[-1]})
    late = dict.fromkeys(design.DELAY.split(","), 1)
    large = {"traffic.ftp3.file_bytes": 500_000, design.LOAD: FULL.files_per_s[-1] / 10}
    for name, case, delay in (
        ("walking", {}, late),
        ("the controller's links alone", {}, {key: 1 for key in late if "bsc" in key}),
        ("still", {"channel.speed_m_per_s": 0}, late),
        ("large files", large, late),
    ):
        case = case | {"output.packet_records": True}
        prompt, delayed = (
            _drops(scenario, design.OURS_BETWEEN_SITES, case | more) for more in ({}, delay)
        )
        loss = 1 - _mbps(delayed).mean() / _mbps(prompt).mean()
        waiting = 1 - _perceived(prompt, 0.002) / _perceived(prompt, 0)
        print(f"{name}: loses {loss:.0%}; 2 ms more for every file would lose {waiting:.0%}")


def _perceived(results: list[netmimo.Result], extra_s: float) -> float:
    """The mean over delivered files, were each to take this much longer."""
    rates = []
    for records in (each.packet_records for each in results):
        done = ~np.isnan(records["delay_s"]) & ~records["warmup"]
        taken_s = records["left_s"] - records["instant_s"] + extra_s
        rates.append((records["size_bits"] / taken_s)[done])
    return float(np.concatenate(rates).mean())


def longer() -> None:
    """The study's runs, and the same with twice the warm-up and twice the slots."""
    twice = replace(FULL, slots=2 * FULL.slots, warmup_slots=2 * FULL.warmup_slots)
    loads = ({design.LOAD: load} for load in (FULL.files_per_s[0], FULL.files_per_s[-1]))
    for traffic in (FULL_BUFFERS, *loads):
        for scheme in (design.TODAY, SITE, design.OURS):
            for size in (FULL, twice):
                results = _drops(size.scenario(traffic), scheme, {})
                rates = _mbps(results)
                worst = min(s.spectral_efficiency_bps_per_hz for r in results for s in r.stations)
                print(
                    f"{traffic}, {scheme.label}, {results[0].slots_run} slots: mean "
                    f"{rates.mean():.1f}, 5% {np.percentile(rates, 5):.2f}, worst cell {worst:.2f}"
                )


if __name__ == "__main__":
    for each in (knowledge, backhaul, longer):
        if each.__name__ in sys.argv[1:] or not sys.argv[1:]:
            each()
