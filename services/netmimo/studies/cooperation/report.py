"""The study's tables, as rows of text, and the page that holds them."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise

from netmimo.results.tables import markdown
from netmimo.studies.capacity.fields import Capacity
from netmimo.studies.cooperation import design
from netmimo.studies.cooperation.evidence import Evidence
from netmimo.studies.intervals import cell
from netmimo.studies.sweeps.fields import PointSummary
from netmimo.studies.sweeps.pooling import pooled_ratios, pools_of
from netmimo.studies.sweeps.result import SweepResult

PERCEIVED, THROUGHPUT = "perceived_throughput_bps", "user_throughput_bps"
Rows = Iterator[Sequence[str]]
_text = partial(cell, lacking="")


def write_report(evidence: Evidence) -> str:
    scenario, drops = evidence.ftp.scenario, len(evidence.ftp.seeds)
    parts = [
        "# What cooperation is worth",
        f"The preset `3gpp-uma` with {scenario.network.cells * 3} sectors, a peak limit and the NR "
        f"link, over {drops} drops of {scenario.slots:,} slots. Throughputs are in Mb/s, and ± is "
        f"a 95% interval over drops. A gain is a paired ratio over {design.TODAY.label}.",
        "Stations know their channels exactly, which favours cooperation. With files, the 5th "
        "percentile lies among users whose queues keep growing, and depends on the runs' length.",
    ]
    for title, figure, rows in (
        ("Full buffers: user throughput", None, _full_buffer(evidence.full_buffer)),
        ("FTP: perceived throughput", "throughput", _ftp(evidence.ftp)),
        ("XR capacity", "xr", _xr(evidence)),
        ("Ours over the best baseline with the same clusters", None, _duels(evidence)),
        ("Clusters between sites, over clusters within one", "backhaul", _backhaul(evidence)),
    ):
        parts += [f"## {title}", markdown(next(rows), rows)]
        parts += [f"![{title}]({figure}.png)"] * bool(figure)
    parts.append(break_even(evidence.backhaul))
    doubts = [f"- {text}" for text in evidence.xr.warnings if "too few" in text or "tried" in text]
    return "\n\n".join([*parts, *["\n".join(doubts)] * bool(doubts)]) + "\n"


def between_sites(backhaul: SweepResult) -> list[tuple[float, PointSummary]]:
    """Each one-way delay in milliseconds, with its point."""
    points = [point for point in backhaul.points if point.policy != backhaul.reference]
    return [(1e3 * backhaul.scenario.slot_s * each.values[design.DELAY], each) for each in points]


def break_even(backhaul: SweepResult) -> str:
    """Where the straight lines between the ratios of mean perceived throughput first pass 1."""
    ratios = [(ms, p.pooled_ratio[f"{PERCEIVED}.mean"].mean) for ms, p in between_sites(backhaul)]
    start = "In mean perceived throughput, cooperation between sites"
    if ratios[0][1] <= 1:
        return f"{start} does not pay even without delay."
    for (before_ms, before), (after_ms, after) in pairwise(ratios):
        if after <= 1:
            delay_ms = before_ms + (after_ms - before_ms) * (before - 1) / (before - after)
            return f"{start} stops paying at a one-way delay of about {delay_ms:.1f} ms."
    return f"{start} still pays at a one-way delay of {ratios[-1][0]:g} ms."


def _spread(point: PointSummary, name: str) -> list[str]:
    """The mean and the 5th percentile, each with its gain."""
    return [
        text
        for key, form in ((f"{name}.mean", ".1f"), (f"{name}.p5", ".2f"))
        for text in (_text(point.pooled.get(key), form, 1e-6), _text(point.pooled_ratio.get(key)))
    ]


def _full_buffer(result: SweepResult) -> Rows:
    head = "Scheme", "Mean", "Gain", "5th percentile", "Gain"
    yield *head, "Sector's b/s/Hz", "Out of coverage"
    for point in result.points:
        efficiency = _text(point.metrics["spectral_efficiency_bps_per_hz"], ".1f")
        rows = [row for row in result.rows if row["policy"] == point.policy]
        users = len(rows) * 3 * result.scenario.network.cells * design.USERS_A_SECTOR
        uncovered = sum(row["out_of_coverage_users"] for row in rows) / users
        yield point.policy, *_spread(point, THROUGHPUT), efficiency, f"{uncovered:.1%}"


def _ftp(result: SweepResult) -> Rows:
    yield "Files a second", "Scheme", "Mean", "Gain", "5th percentile", "Gain", "Utilisation"
    for point in result.points:
        utilisation = f"{point.metrics['utilisation'].mean:.0%}"
        yield (
            f"{point.values[design.LOAD]:g}",
            point.policy,
            *_spread(point, PERCEIVED),
            utilisation,
        )


def _users(found: Capacity) -> str:
    if found.interpolated is None:
        return f"{found.capacity} or more" if found.capacity else "under 1"
    return f"{found.interpolated:.1f}"


def _xr(evidence: Evidence) -> Rows:
    yield "Scheme", "Users a sector", "95% interval", "Gain"
    for found in evidence.xr.capacities:
        low = "under 1" if found.interpolated_low is None else f"{found.interpolated_low:.1f}"
        high = "?" if found.interpolated_high is None else f"{found.interpolated_high:.1f}"
        interval = "" if found.high == 0 else f"{low} to {high}"
        yield found.policy, _users(found), interval, _text(found.ratio)


def _duels(evidence: Evidence) -> Rows:
    yield "Measure", "Best baseline", "Ratio"
    xr, ours = evidence.xr_against_rival, design.OURS.label
    yield "XR capacity", xr.reference, _text(xr.of(ours).ratio)
    ftp, labels = evidence.ftp, [scheme.label for scheme in design.RIVALS]
    for part, name in (("p5", "5th-percentile"), ("mean", "Mean")):
        key = f"{PERCEIVED}.{part}"
        for load in ftp.vary[design.LOAD]:
            rivals = (ftp.point(label, {design.LOAD: load}) for label in labels)
            best = max(rivals, key=lambda point: point.pooled[key].mean).policy
            rows = [row for row in ftp.rows if row[design.LOAD] == load]
            pools = (
                pools_of([row for row in rows if row["policy"] == who]) for who in (ours, best)
            )
            ratio = _text(pooled_ratios(*pools).get(key))
            yield f"{name} perceived throughput, {load:g} files a second", best, ratio


def _backhaul(evidence: Evidence) -> Rows:
    yield "One-way delay, ms", "Mean", "Ratio", "5th percentile", "Ratio"
    for delay_ms, point in between_sites(evidence.backhaul):
        yield f"{delay_ms:g}", *_spread(point, PERCEIVED)
