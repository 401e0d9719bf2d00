"""The paper's figures. Draw them from `Evidence.first_drops`, which all points share."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from netmimo.results.plots import PALETTE, Picture
from netmimo.studies.paper import design
from netmimo.studies.paper.design import POWER, PROPOSED, SCHEMES, describe
from netmimo.studies.paper.evidence import Evidence
from netmimo.studies.paper.probes import MOST_LEAD_PACKETS, PAPERS_SLOT
from netmimo.studies.sweeps.metrics import title_of
from netmimo.studies.sweeps.plot import (
    add_legend,
    draw_curves,
    draw_estimates,
    label_metric,
    policy_styles,
)

_SHOWN = ("mean_queue_packets", "drop_rate", "power_share")
_STYLES = policy_styles(SCHEMES)
_X_LABELS = {POWER: "Power budget (dBm)", design.LOAD: "Load (packets/s per user)"}


def _curves(name: str, evidence: Evidence) -> Picture:
    result = evidence.curves[name]
    key, other = result.vary
    values = result.vary[other]
    picture = Picture(figsize=(10.5, 0.5 + 2.7 * len(values)), layout="constrained")
    grid = picture.subplots(len(values), 3, sharey="col", width_ratios=(1.5, 1, 1))
    for row, value in zip(grid, values, strict=True):
        for axes, metric in zip(row, _SHOWN, strict=True):
            draw_curves(axes, result, metric, key, {other: value}, _STYLES)
            axes.set_xlabel(_X_LABELS[key])
        row[0].set_title(describe({other: value}), loc="left")
    add_legend(picture, _STYLES)
    return picture


def _convergence(evidence: Evidence) -> Picture:
    powers_dbm, slots = (evidence.values("convergence", column) for column in (POWER, "slot"))
    picture = Picture(figsize=(12, 6), layout="constrained")
    grid = picture.subplots(len(powers_dbm), 4, sharey="col")
    for row, power_dbm in zip(grid, powers_dbm, strict=True):

        def draw(
            axes: Axes, column: str, where: dict[str, object], style: dict[str, object]
        ) -> None:
            means = [evidence.mean("convergence", column, {**where, "slot": s}) for s in slots]
            draw_estimates(axes, slots, means, style)

        ours = {"policy": PROPOSED, POWER: power_dbm}
        for knot in (1, 2, 3):
            draw(row[0], f"potential_{knot}", ours, _STYLES[PROPOSED])
            end = evidence.mean("convergence", f"potential_{knot}", {**ours, "slot": slots[-1]})
            at = (slots[-1], end.mean)
            row[0].annotate(f"V({3 * knot})", at, (-24, 6), textcoords="offset points")
        row[0].set(ylabel="Potential")
        row[0].set_title(describe({POWER: power_dbm}), loc="left")
        for axes, metric in zip(row[1:], _SHOWN, strict=True):
            for policy, style in _STYLES.items():
                draw(axes, metric, {"policy": policy, POWER: power_dbm}, style)
            axes.set_ylabel(f"{title_of(metric)}, so far")
            label_metric(axes, metric)
        for axes in row:
            axes.axvline(PAPERS_SLOT, color="0.5", linestyle=":")
            axes.set(xscale="log", xlabel="Slot")
            axes.xaxis.set_minor_formatter("")
            axes.set_xticks([125, 500, 2000], ["125", "500", "2000"])
    add_legend(picture, _STYLES)
    return picture


def _contraction(evidence: Evidence) -> Picture:
    picture = Picture(figsize=(6.5, 4), layout="constrained")
    axes, distances_m = picture.subplots(), evidence.size.distances_m
    for column, label, colour, marker in (
        ("settled", "QSIWFA settled", PALETTE[2], "s"),
        ("best_weights", "‖S‖ < 1 for some weights", PALETTE[0], "o"),
        ("equal_weights", "‖S‖ < 1 for equal weights", PALETTE[1], "^"),
    ):
        shares = [evidence.mean("contraction", column, {"distance_m": d}) for d in distances_m]
        draw_estimates(
            axes, distances_m, shares, {"color": colour, "marker": marker, "label": label}
        )
    axes.set(xlabel="Distance of every user from its station (m)", ylabel="Share of slots")
    axes.set_ylim(-0.03, 1.03)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(loc="lower left")
    return picture


def _cpu_time(evidence: Evidence) -> Picture:
    picture = Picture(figsize=(6.5, 2.4), layout="constrained")
    axes = picture.subplots()
    for policy in (*design.BASELINES, PROPOSED):
        found = evidence.mean("cpu_time", "cpu_s_per_slot", {"policy": policy})
        spread_us = (found.ci95 or 0) * 1e6
        bars = axes.barh(policy, found.mean * 1e6, xerr=spread_us, color=_STYLES[policy]["color"])
        axes.bar_label(bars, fmt="%.0f", padding=4)
    axes.set_xlabel("CPU time of a whole slot (µs)")
    axes.margins(x=0.1)
    axes.invert_yaxis()
    return picture


def _example(evidence: Evidence) -> Picture:
    picture = Picture(figsize=(10.5, 4.2), layout="constrained")
    map_axes, axes = picture.subplots(1, 2, width_ratios=(1, 1.7))
    _draw_example_map(map_axes)
    leads, legend = range(-MOST_LEAD_PACKETS, MOST_LEAD_PACKETS + 1), {}
    for policy in evidence.values("example", "policy"):
        by_lead = (
            evidence.drops("example", "first_pattern", {"policy": policy, "lead_packets": lead})
            for lead in leads
        )
        shares = [found.mean if found.by_seed else None for found in by_lead]
        draw_estimates(axes, leads, shares, _STYLES[policy])
        queue, dropped, power = (evidence.mean("example", m, {"policy": policy}) for m in _SHOWN)
        label = f"{queue.text('.2f')} packets, {dropped.mean:.1%} dropped, power {power.mean:.2f}"
        legend[f"{policy}\n{label}"] = _STYLES[policy]
    axes.set(ylabel="Slots with pattern 1", ylim=(0, 1.03))
    axes.set_xlabel(f"Q2 + Q4 − Q1 − Q3 (packets, cut off at ±{MOST_LEAD_PACKETS})")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    add_legend(picture, legend)
    return picture


def _draw_example_map(axes: Axes) -> None:
    sites_m, users_m = np.array(design.EXAMPLE_SITES_M), np.array(design.EXAMPLE_USERS_M)
    for number in range(4):
        pair_m = sites_m[[number, (number + 1) % 4]]
        colour, label = PALETTE[3 + number % 2], f"pattern {number + 1}" if number < 2 else None
        axes.plot(*pair_m.T, color=colour, linewidth=9, alpha=0.6, label=label)
        for name, at_m in (("BS", sites_m[number]), ("user ", users_m[number])):
            axes.annotate(f"{name}{number + 1}", at_m, (7, 8), textcoords="offset points")
    axes.scatter(sites_m[:, 0], sites_m[:, 1], marker="^", s=70, color="black", zorder=3)
    axes.scatter(users_m[:, 0], users_m[:, 1], s=25, color="black", zorder=3)
    axes.set(xlabel="East (m)", ylabel="North (m)", aspect="equal")
    axes.margins(0.25)
    axes.legend(loc="lower center", ncols=2, frameon=False)


FIGURES: dict[str, tuple[Callable[[Evidence], Picture], str]] = {
    "antennas": (partial(_curves, "antennas"), "Delay against power, for 2 and 4 antennas."),
    "cluster_size": (
        partial(_curves, "cluster_size"),
        "Delay against power, for clusters of up to 2, 3 and 4 stations.",
    ),
    "load": (partial(_curves, "load"), "Delay against load at 35 dBm, for 1 and 2 users a cell."),
    "convergence": (_convergence, "The learned potentials, and means since the first slot."),
    "contraction": (_contraction, "The contraction condition against the users' position."),
    "cpu_time": (_cpu_time, "CPU time of each scheme, channels and queues included."),
    "example": (_example, "The motivating example: which pattern is chosen, given the queues."),
}
