"""How often one run's 95% intervals hold the mean of many runs of the same drop.

    python -m benchmarks.coverage [--seeds N] [KEY=VALUE ...]

The users stay in place, so a seed changes only fading and traffic.
"""

import argparse
import sys

import numpy as np

import netmimo
from netmimo.engine.roles import Roles
from netmimo.scenario.loader import load_scenario, with_settings

DEFAULTS = ["network.cells=7", "slots=8000", "traffic.delay_budget_s=0.2", "output.samples=1"]
LEAST, MOST = 0.88, 0.99


def fixed_drop(settings: list[str]) -> netmimo.Scenario:
    scenario = load_scenario("paper", [*DEFAULTS, *settings])
    rows = "".join(f"{x_m:.1f},{y_m:.1f}\n" for x_m, y_m in Roles(scenario).setup.network.user_xy_m)
    return with_settings(scenario, {"network.users": {"content": f"x_m,y_m\n{rows}"}})


def report(name: str, means: list[object], half_widths: list[object]) -> bool:
    """Both have a row for each run, in which None stands for what is not given."""
    values, widths = np.array(means, dtype=float), np.array(half_widths, dtype=float)
    given = ~np.isnan(widths)
    if not given.any():
        print(f"{name:22} {0:6.0%}")
        return False
    covered = float(np.mean((np.abs(values - np.nanmean(values, axis=0)) <= widths)[given]))
    print(
        f"{name:22} {given.mean():6.0%} {covered:8.0%} "
        f"{np.nanmean(values):10.4g} {np.nanmean(widths):10.2g}"
    )
    return LEAST <= covered <= MOST


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("settings", nargs="*", metavar="KEY=VALUE")
    arguments = parser.parse_args()
    drop = fixed_drop(arguments.settings)
    runs = [netmimo.run(with_settings(drop, {"seed": seed})) for seed in range(arguments.seeds)]

    print(f"{'Mean':22} {'Given':>6} {'Covered':>8} {'Value':>10} {'±':>10}")
    intervals = [run.intervals or {} for run in runs]
    passed = [
        report(key, [getattr(run, key) for run in runs], [each[key] for each in intervals])
        for key in intervals[0]
    ]
    report(
        "stations' mean_power_w",
        [[station.mean_power_w for station in run.stations] for run in runs],
        [[station.mean_power_ci95_w for station in run.stations] for run in runs],
    )
    print(f"Not stable: {sum(not run.stable for run in runs)} of {len(runs)} runs")
    print(f"Power warnings: {sum('power budget' in ' '.join(run.warnings) for run in runs)}")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
