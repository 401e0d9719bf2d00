"""The slot rate against the round-trip time, with each of the seven services on a host of its own.

Usage, as root: python -m benchmarks.round_trips [SECONDS_FOR_EACH_RUN [PRESET...]]
"""

import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import netmimo
from benchmarks.sites import Site, on_hosts

LINKS = [(0, 0), (0.001, 0), (0.002, 0), (0.005, 0), (0.01, 0), (0.02, 0), (0.005, 0.01)]
"""The added round-trip time in seconds, and the share of packets lost."""
PRESETS = ("paper", "realtime")


def slots_per_s(site: Site, preset: str, slots: int) -> float:
    scenario = netmimo.load_scenario(preset).model_dump(exclude_unset=True)
    scenario |= {"slots": slots, "output": {"samples": 10}}
    run = site.run(scenario)
    if run["error"] or run["recoveries"]:
        sys.exit(f"The run was disturbed: {run['error'] or run['recoveries']}")
    if run["result"]["digest"] != netmimo.run(netmimo.Scenario(**scenario)).digest:
        sys.exit("The digest differs from the local engine's.")
    return run["result"]["slots_per_s"]


def main(run_s: float, presets: Sequence[str]) -> None:
    with tempfile.TemporaryDirectory() as folder, on_hosts(Path(folder, "log")) as site:
        site.wait_until_whole()
        rates = {preset: slots_per_s(site, preset, 50) for preset in presets}
        print("| Round trip, ms | Packets lost |", *(f"`{name}`, slots/s |" for name in rates))
        print("|---" * (2 + len(rates)) + "|")
        for round_trip_s, loss in LINKS:
            site.wires.delay_s, site.wires.loss = round_trip_s / 2, loss
            measured_ms = 1e3 * site.wires.round_trip_s("bs1", "cm1")
            for preset, last in rates.items():
                rates[preset] = slots_per_s(site, preset, max(round(run_s * last), 20))
            cells = [f"{measured_ms:.1f}", f"{loss:.0%}", *(f"{r:.0f}" for r in rates.values())]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 8, sys.argv[2:] or PRESETS)
