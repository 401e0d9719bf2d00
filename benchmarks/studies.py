"""The tables and plots of the docs: python -m benchmarks.studies [NAME...]

Runs are saved under netmimo-results/, so a second call only prints. Studies of public data need
NETMIMO_TEST_DATA, and WORKERS limits the processes.
Seeds from 100 to 199 tuned the policies, and appear in none of these.
"""

import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import netmimo
from netmimo.results.plots import Picture
from netmimo.studies.intervals import cell
from netmimo.studies.sweeps.plot import add_legend, policy_styles

PLUS, PAPERS, MUTED = "queue-aware-plus", "queue-aware", "greedy+mute"
TUNED_MAX_WEIGHT = "max-weight+options.exponent=0.4"
FOUR = (MUTED, PAPERS, "max-weight", PLUS)
COLUMNS = {
    "mean_queue_packets": ("Mean queue", ".3f", 1),
    "p99_delay_s": ("99% delay, ms", ".0f", 1e3),
    "drop_rate": ("Dropped, %", ".2f", 100),
    "within_budget_share": ("On time, %", ".1f", 100),
    "power_share": ("Power / budget", ".2f", 1),
    "signalling_bytes_per_slot": ("Bytes a slot", ",.0f", 1),
}


def data(name: str) -> str:
    return str(Path(os.environ["NETMIMO_TEST_DATA"], name))


def study(
    name: str, policies: Sequence[str], settings: dict[str, Any], preset: str = "paper", **more: Any
) -> netmimo.SweepResult:
    scenario = netmimo.load_scenario(preset, settings)
    workers = int(os.environ.get("WORKERS", 0)) or None
    out = f"netmimo-results/{name}"
    result = netmimo.sweep(scenario, policies=policies, out=out, workers=workers, **more)
    titles = [title for title, _, _ in COLUMNS.values()]
    print(f"\n{name}, {len(result.seeds)} seeds; ratios are to {result.reference}")
    print(" | ".join(["Policy", *titles, "Highest power", "Ratio", "Over bound"]))
    for point in result.points:
        shares = [
            row["max_power_share"]
            for row in result.rows
            if row["policy"] == point.policy and point.values.items() <= row.items()
        ]
        cells = [cell(point.metrics.get(key), *how, "") for key, (_, *how) in COLUMNS.items()]
        ratios = (point.ratio.get("mean_queue_packets"), point.over_bound)
        cells += [f"{max(shares):.3f}", *(cell(ratio, ".3f", lacking="") for ratio in ratios)]
        print(" | ".join([" ".join([point.policy, *map(str, point.values.values())]), *cells]))
    sys.stdout.flush()
    return result


def policies() -> None:
    every = ["fca", "static", "static+mute", "greedy", MUTED, PAPERS, "queue-aware-joint"]
    every += ["max-weight", TUNED_MAX_WEIGHT, "wmmse+options.exponent=0.4", PLUS]
    study("policies", every, {}, seeds=10, bound=True)
    for rival in ("max-weight", TUNED_MAX_WEIGHT):
        study("policies", [rival, PLUS], {}, seeds=10)


def ingredients() -> None:
    without = ["precoder=weighted", "precoder=minimum-norm", "interference_price=0"]
    lesser = [f"{PLUS}+options.{option}" for option in without]
    lesser += [f"{PLUS}+pattern_period_slots=1000000", f"{PLUS}+drop_penalty=0", "max-weight"]
    study("policies", [PLUS, *lesser], {}, seeds=3)


def peak() -> None:
    limited = {"network.peak_power_dbm": 30, "slots": 8_000}
    study("peak", ["static", *FOUR[:3], "wmmse", PLUS], limited, seeds=10)
    study("peak", ["max-weight", "wmmse"], limited, seeds=10)


def elsewhere() -> None:
    masts = {"file": data("sites/sitefinder_cambridge.csv"), "where": {"Operator": "Vodafone"}}
    cases: list[dict[str, Any]] = [
        *({"network.power_dbm": dbm} for dbm in (25, 35, 40)),
        {"network.antennas": 2},
        {"network.users_per_cell": 2},
        {"traffic.packets_per_s": 16},
        {"traffic.packets_per_s": 16, "network.power_dbm": 35},
        {"network.sites": masts | {"near": [52.2053, 0.1218], "count": 19}},
    ]
    for case in cases:
        result = study("elsewhere", [PAPERS, PLUS], case | {"slots": 12_000}, seeds=2)
        worst = [round(row["worst_user_drop_rate"], 2) for row in result.rows]
        print(f"with {str(case)[-70:]}; the worst users' drops: {worst}")


def reference_drops() -> None:
    settings = {"slots": 60_000, "warmup_slots": 20_000, "network.sites": data("drops/sites.csv")}
    for drop in range(3):
        users = {"network.users": data(f"drops/users-{drop}.csv")}
        study("drops", ["fca", "static", "greedy", PAPERS], settings | users, seeds=1)


def melbourne() -> None:
    sites = {"file": data("sites/acma_melbourne_cbd_optus.csv"), "near": [-37.8136, 144.9631]}
    settings = {
        "slots": 4_000,
        "network.sites": sites | {"count": 19},
        "network.users": {"file": data("users/eua_melbourne_cbd_users.csv"), "count": 60},
        "traffic.packets_per_s": 5,
    }
    lesser = [f"{PLUS}+options.{o}" for o in ("precoder=minimum-norm", "interference_price=0")]
    study("melbourne", ["static", "greedy", *FOUR, *lesser], settings, seeds=3)


def xr() -> None:
    study("xr", ["static", "greedy", *FOUR], {}, "xr", seeds=4)


def impairments() -> None:
    walking = {"slots": 4_000, "network.cells": 7, "channel.speed_m_per_s": 0.83}
    links = ("bs_to_bsc", "bsc_to_bs", "bs_to_cm", "cm_to_bsc")
    axes: dict[str, tuple[str, list[float]]] = {
        "Estimation error": ("channel.estimation_error", [0, 0.1, 0.3]),
        "Delay on each link (slots)": (
            ",".join(f"backhaul.{k}.delay_slots" for k in links),
            [0, 2, 8],
        ),
        "Loss on each link": (",".join(f"backhaul.{k}.loss" for k in links), [0, 0.3, 0.8]),
        "Clustering period (slots)": ("policy.pattern_period_slots", [1, 30, 300]),
    }
    every = ["fca", "static+mute", *FOUR, "wmmse"]
    results = [
        (label, study("impairments", every, walking, seeds=3, vary={key: values}))
        for label, (key, values) in axes.items()
    ]
    draw(results[:1], "channel-error")
    draw(results[1:], "backhaul")


def draw(results: list[tuple[str, netmimo.SweepResult]], name: str) -> None:
    """Means without intervals: drops differ far more than the paired points along a curve do."""
    picture = Picture(figsize=(10, 3.6 if len(results) == 1 else 6), layout="constrained")
    grid = (
        picture.subplots(1, 2)[None] if len(results) == 1 else picture.subplots(2, len(results)).T
    )
    styles = policy_styles(results[0][1].policies)
    for (queue, drops), (label, result) in zip(grid, results, strict=True):
        (values,) = result.vary.values()
        for policy, style in styles.items():
            means = [point.metrics for point in result.points if point.policy == policy]
            queue.semilogy(values, [m["mean_queue_packets"].mean for m in means], **style)
            drops.plot(values, [100 * m["drop_rate"].mean for m in means], **style)
        queue.set(xlabel=label, ylabel="Mean queue (packets)")
        queue.set_yticks(ticks := [1, 2, 4, 8], map(str, ticks))
        queue.minorticks_off()
        drops.set(xlabel=label, ylabel="Dropped (%)")
    add_legend(picture, styles)
    picture.save(Path(f"netmimo-results/{name}.png"))


STUDIES: list[Callable[[], None]] = [
    *(policies, peak, elsewhere, reference_drops, melbourne, xr, ingredients, impairments),
]

if __name__ == "__main__":
    for each in STUDIES:
        if each.__name__ in sys.argv[1:] or not sys.argv[1:]:
            each()
