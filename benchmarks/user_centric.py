"""The table and the figure of docs/user-centric.md.

python -m benchmarks.user_centric table|figure [FOLDER]

With a folder, each run is kept there and is not run again.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

import netmimo
from netmimo.results.plots import PALETTE, Picture
from netmimo.studies.intervals import paired_ratio
from netmimo.studies.optimum.bound import lower_bound

PLUS, SETS, FULL = "queue-aware-plus", "user-centric", "full-cooperation"
SIZE, FIRST_SEED = "network.max_cluster_size", 1001
CURVES = {
    PLUS: ("Partitions", (1, 2, 3, 4)),
    SETS: ("User-centric sets", (1, 2, 3, 4, 5, 6, 9)),
    FULL: ("Full cooperation", (3,)),
}
NETWORKS: dict[str, tuple[str, dict[str, Any]]] = {
    "The default scenario": ("paper", {"slots": 8000}),
    "3gpp-uma on 7 wrapped sites": (
        "3gpp-uma",
        {"network.cells": 7, "network.peak_power_dbm": None, "slots": 3000},
    ),
}
TABLE_DROPS, FIGURE_DROPS = 10, 4

_FIGURE = Path(__file__).parents[1] / "docs" / "figures" / "user-centric.png"


def runs(scenario: netmimo.Scenario, drops: int, folder: Path | None) -> list[netmimo.Result]:
    results = []
    for seed in range(FIRST_SEED, FIRST_SEED + drops):
        case = scenario.with_settings({"seed": seed, "output.samples": 20})
        name = f"{case.name}-{case.policy.name}-{case.network.max_cluster_size}-{case.slots}-{seed}"
        if folder and (path := folder / f"{name}.json").exists():
            results.append(netmimo.load_result(path))
            continue
        results.append(netmimo.run(case))
        if folder:
            path.write_text(json.dumps(results[-1].to_dict()), encoding="utf-8")
    return results


def ratio(values: list[float], references: list[float]) -> str:
    found = paired_ratio(values, references)
    return f"{found.mean:.2f} ± {found.ci95:.2f}"


def table(folder: Path | None) -> None:
    print("Policy | Stations | Mean queue | Over plus | Over its bound | Dropped, % | Power")
    reference: list[float] = []
    for policy, size in ((PLUS, 3), (SETS, 3), (SETS, 6), (FULL, 3)):
        scenario = netmimo.Scenario().with_settings({"policy.name": policy, SIZE: size})
        results = runs(scenario, TABLE_DROPS, folder)
        queues = [result.mean_queue_packets for result in results]
        bounds = [lower_bound(result.scenario).mean_queue_packets for result in results]
        shares = np.array([[s.mean_power_w / s.budget_w for s in r.stations] for r in results])
        reference = reference or queues
        cells = (
            f"`{policy}`",
            "all" if policy == FULL else size,
            f"{np.mean(queues):.2f}",
            ratio(queues, reference),
            ratio(queues, bounds),
            f"{100 * np.mean([result.drop_rate for result in results]):.2f}",
            f"{shares.mean():.2f}, {shares.max():.2f}",
        )
        print(*cells, sep=" | ", flush=True)


def backhaul_bytes(result: netmimo.Result) -> tuple[float, float]:
    """Of signalling and of user data, in a slot."""
    loads = [load.bytes_per_slot for kind, load in result.signalling.items() if kind != "air"]
    return sum(loads), (result.shared_data_bps or 0) * result.scenario.slot_s / 8


def draw_curve(row: list[Axes], scenario: netmimo.Scenario, folder: Path | None) -> None:
    policy = scenario.policy.name
    (label, sizes), colour = CURVES[policy], PALETTE[list(CURVES).index(policy)]
    points = []
    for size in sizes:
        results = runs(scenario.with_settings({SIZE: size}), FIGURE_DROPS, folder)
        signalling, data = np.mean([backhaul_bytes(result) for result in results], axis=0) / 1e3
        # A drop with a growing backlog has no mean delay, which leaves its point out.
        delay_ms = 1e3 * np.array([result.mean_delay_s for result in results], dtype=float).mean()
        points.append((signalling + data, signalling, delay_ms))
        print(scenario.name, policy, size, np.round(points[-1], 2), flush=True)
    *amounts, delays_ms = np.transpose(points)
    for axes, kilobytes in zip(row, amounts, strict=True):
        axes.plot(kilobytes, delays_ms, "o-", color=colour, label=label)
        lower = axes is row[1] and scenario.name == "paper"  # There partitions are the lower curve.
        shift = (-9, -11) if (policy == PLUS) == lower else (4, 4)
        for size, x, y in zip(sizes * (policy != FULL), kilobytes, delays_ms, strict=False):
            axes.annotate(str(size), (x, y), shift, textcoords="offset points", color=colour)


def figure(folder: Path | None) -> None:
    picture = Picture(figsize=(10, 7.5), layout="constrained")
    for row, (title, (preset, settings)) in zip(
        picture.subplots(2, 2, sharey="row"), NETWORKS.items(), strict=True
    ):
        for policy in CURVES:
            scenario = netmimo.load_scenario(preset, settings | {"policy.name": policy})
            draw_curve(row, scenario, folder)
        for axes, what in zip(row, ("Signalling and user data", "Signalling alone"), strict=True):
            axes.set(title=title, xlabel=f"{what} (kB a slot)", xlim=(0, None))
            axes.set_ylim(0, 1.06 * axes.dataLim.ymax)
            axes.grid(color="0.9")
        row[0].set_ylabel("Mean delay (ms)")
    picture.legend(*row[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    picture.save(_FIGURE)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3) or sys.argv[1] not in ("table", "figure"):
        sys.exit(__doc__)
    kept = Path(sys.argv[2]) if len(sys.argv) == 3 else None
    if kept:
        kept.mkdir(parents=True, exist_ok=True)
    (table if sys.argv[1] == "table" else figure)(kept)
