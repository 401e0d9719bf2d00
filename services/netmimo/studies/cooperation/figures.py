"""The study's three figures. A policy keeps its colour, and single cells are dashed."""

from typing import Any

from matplotlib.ticker import MaxNLocator, PercentFormatter

from netmimo.results.plots import PALETTE, Picture
from netmimo.studies.cooperation import design
from netmimo.studies.cooperation.evidence import Evidence
from netmimo.studies.cooperation.report import PERCEIVED, THROUGHPUT, between_sites
from netmimo.studies.sweeps.plot import draw_estimates

_COLOUR = {"proportional-fair": 1, "m-lwdf": 2, "queue-aware": 0, "queue-aware-plus": 6}
_PARTS = {"mean": "Mean", "p5": "5th percentile"}
_SATISFIED_SHARE = 0.9


def draw_throughput(evidence: Evidence) -> Picture:
    picture = Picture(figsize=(11, 4), layout="constrained")
    cdf, *panels = picture.subplots(1, 3)
    for scheme in design.SCHEMES:
        if scheme.label in evidence.full_buffer.policies:
            rates_bps = evidence.full_buffer.point(scheme.label).cdfs[THROUGHPUT]
            cdf.plot([bps / 1e6 for bps in rates_bps], range(101), **_style(scheme, ""))
        points = [point for point in evidence.ftp.points if point.policy == scheme.label]
        for axes, part in zip(panels, _PARTS, strict=True):
            found = {p.values[design.LOAD]: p.pooled[f"{PERCEIVED}.{part}"] for p in points}
            draw_estimates(axes, found, found.values(), _style(scheme), 1e-6)
    cdf.set(title="Full buffers", xlabel="User throughput (Mb/s)", ylabel="Users below (%)")
    cdf.set(xscale="log", xlim=(0.2, 150), ylim=(0, 100))
    for axes, name in zip(panels, _PARTS.values(), strict=True):
        axes.set(title=f"FTP: {name.lower()}", ylabel="Perceived throughput (Mb/s)", ylim=(0, None))
        axes.set(xlabel="Files a second for each user", xticks=evidence.ftp.vary[design.LOAD])
    picture.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return picture


def draw_xr(evidence: Evidence) -> Picture:
    picture = Picture(figsize=(8.5, 4), layout="constrained")
    axes, sweep = picture.subplots(), evidence.xr.sweep
    for scheme in design.SCHEMES:
        shares = {
            point.values[evidence.xr.vary]: point.metrics["satisfied_share"]
            for point in sweep.points
            if point.policy == scheme.label
        }
        whole = {users: each for users, each in shares.items() if each.drops == len(sweep.seeds)}
        draw_estimates(axes, whole, whole.values(), _style(scheme))
    axes.axhline(_SATISFIED_SHARE, color=PALETTE[-1], linewidth=1, zorder=0)
    axes.set(xlabel="XR users in each sector", ylabel="Users satisfied")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    picture.legend(loc="outside right center")
    return picture


def draw_backhaul(evidence: Evidence) -> Picture:
    picture = Picture(figsize=(8.5, 3.3), layout="constrained")
    points = between_sites(evidence.backhaul)
    for (part, name), axes in zip(_PARTS.items(), picture.subplots(1, 2), strict=True):
        key = f"{PERCEIVED}.{part}"
        ratios = {ms: point.pooled_ratio[key] for ms, point in points if key in point.pooled_ratio}
        draw_estimates(axes, ratios, ratios.values(), _style(design.OURS_BETWEEN_SITES))
        axes.axhline(1, color=PALETTE[-1], linewidth=1, zorder=0)
        axes.set(title=f"{name} of perceived throughput", ylabel="Between sites / within a site")
        axes.set(xlabel="One-way backhaul delay (ms)", xticks=[ms for ms, _ in points])
        axes.set_ylim(0, None)
    return picture


FIGURES = {"throughput": draw_throughput, "xr": draw_xr, "backhaul": draw_backhaul}


def _style(scheme: design.Scheme, marker: str = "o") -> dict[str, Any]:
    alone = scheme.reach == design.TODAY.reach
    dashed = {"linestyle": "--", "markerfacecolor": "white"}
    own = {"color": PALETTE[_COLOUR[scheme.policy]], "label": scheme.label}
    return own | {"marker": marker, "markersize": 4} | (dashed if alone else {})
