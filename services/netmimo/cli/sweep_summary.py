"""What `compare` and `sweep` print."""

from netmimo.cli.terminal import print_table, say
from netmimo.studies.intervals import cell
from netmimo.studies.sweeps.fields import PointSummary
from netmimo.studies.sweeps.point import value_text
from netmimo.studies.sweeps.result import SweepResult

Columns = dict[str, tuple[str, str, float]]
"""For each metric: its heading, its format and its scale."""

_OF_PACKETS: Columns = {
    "mean_queue_packets": ("Queue, packets", ".3f", 1),
    "mean_delay_s": ("Delay, ms", ".1f", 1e3),
    "drop_rate": ("Dropped, %", ".2f", 100),
}
_OF_FULL_BUFFERS: Columns = {
    "user_throughput_bps.mean": ("User, Mb/s", ".2f", 1e-6),
    "spectral_efficiency_bps_per_hz": ("Station, b/s/Hz", ".2f", 1),
}
_SATISFIED = ("Satisfied, %", ".1f", 100)


def print_summary(result: SweepResult, metric: str) -> None:
    drops = len(result.seeds)
    say(
        f"{result.scenario.name}: means over {drops} drop{'s' * (drops > 1)}"
        + ", with 95% confidence intervals" * (drops > 1)
        + "\n"
    )
    _print_means(result, metric)
    _print_pooled(result)


def _print_means(result: SweepResult, metric: str) -> None:
    queues = _has(result, "mean_queue_packets")
    columns = dict(_OF_PACKETS if queues else _OF_FULL_BUFFERS)
    if _has(result, "satisfied_share"):
        columns["satisfied_share"] = _SATISFIED
    columns["power_share"] = ("Power/budget", ".2f", 1)
    title, form, scale = columns.setdefault(metric, (metric, ".4g", 1))
    paired = len(result.policies) > 1
    bounded = any(point.over_bound for point in result.points)
    unstable = any(point.unstable_drops for point in result.points)
    header = [*result.vary, "Policy", *(title for title, _, _ in columns.values())]
    rows = [header + ["Difference"] * paired + ["Queue/bound"] * bounded + ["Unstable"] * unstable]
    for point in result.points:
        rows.append(
            _start(point)
            + [cell(point.metrics.get(key), f, by) for key, (_, f, by) in columns.items()]
            + [cell(point.difference.get(metric), f"+{form}", scale)] * paired
            + [cell(point.over_bound, ".2f")] * bounded
            + [f"{point.unstable_drops or 0} of {point.metrics['drop_rate'].drops}"] * unstable
        )
    print_table(rows)
    if paired:
        say(f"\nDifference: {title} less that of {result.reference}, paired drop by drop.")


def _print_pooled(result: SweepResult) -> None:
    """Each class, or else all users, by the throughput that tells most about it."""
    spreads = dict.fromkeys(name for point in result.points for name in point.cdfs)
    groups = [name.rpartition(".")[0] + "." for name in spreads if name.startswith("classes.")]
    for prefix in dict.fromkeys(groups) or [""]:
        kind = "perceived" if f"{prefix}perceived_throughput_bps" in spreads else "user"
        name, satisfied = f"{prefix}{kind}_throughput_bps", f"{prefix}satisfied_share"
        if name not in spreads:
            continue
        timed, sinr = bool(prefix) and _has(result, satisfied), not prefix
        rows = [
            [*result.vary, "Policy", "5%", "Median", "95%"]
            + ["Satisfied, %"] * timed
            + ["Median SINR, dB"] * sinr
        ]
        rows += [
            _start(point)
            + [cell(point.pooled.get(f"{name}.p{at}"), ".2f", 1e-6) for at in (5, 50, 95)]
            + [cell(point.metrics.get(satisfied), *_SATISFIED[1:])] * timed
            + [cell(point.pooled.get("sinr_db.p50"), ".1f")] * sinr
            for point in result.points
        ]
        whose = f"the class {prefix.split('.')[1]} in" if prefix else "the users of"
        say(f"\n{kind.capitalize()} throughput in Mb/s, pooled over {whose} all drops\n")
        print_table(rows)


def _has(result: SweepResult, metric: str) -> bool:
    return any(metric in point.metrics for point in result.points)


def _start(point: PointSummary) -> list[str]:
    return [*map(value_text, point.values.values()), point.policy]
