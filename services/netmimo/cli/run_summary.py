"""What `netmimo run` prints."""

from dataclasses import replace
from typing import TYPE_CHECKING

from netmimo.cli.terminal import print_table, say

if TYPE_CHECKING:
    from netmimo.results.figure import Figure
    from netmimo.results.record import Spread
    from netmimo.results.result import Result

# Figures that are not named here follow these, in the order of their declarations.
_OF_PACKETS = (
    "mean_queue_packets",
    "mean_delay_s",
    "drop_rate",
    "within_budget_share",
    "satisfied_share",
)
_OF_BITS = (
    "throughput_bps",
    "user_throughput_bps",
    "perceived_throughput_bps",
    "sinr_db",
    "bler",
    "spectral_efficiency_bps_per_hz",
)


def print_summary(result: "Result") -> None:
    scenario, stations = result.scenario, result.stations
    say(
        f"{scenario.name}: {scenario.policy.name} on {len(stations):,} cells and "
        f"{len(result.users):,} users, {result.slots_run:,} slots "
        f"({scenario.first_measured_slot:,} of warm-up), seed {scenario.seed}\n"
    )
    shares = [station.mean_power_w / station.budget_w for station in stations]
    mean_power_w = sum(station.mean_power_w for station in stations) / len(stations)
    # The air stands in for the radio: a real network would not send it.
    backhaul = [load for kind, load in result.signalling.items() if kind != "air"]
    figures = _figure_rows(result)
    shared = figures.pop("shared_data_bps", None)
    rows = [figures.pop(name) for name in _OF_PACKETS if name in figures]
    counts = {"Starved": result.starved_users, "Out of coverage": result.out_of_coverage_users}
    rows += [[key, f"{n:,} of {len(result.users):,} users"] for key, n in counts.items() if n]
    rows += [figures.pop(name) for name in _OF_BITS if name in figures]
    rows += [
        *figures.values(),
        ["Power", f"{mean_power_w:.3g} W per station, at most {max(shares):.2f} of a budget"],
        [
            "Signalling",
            f"{sum(load.bytes_per_slot for load in backhaul):,.0f} bytes in "
            f"{sum(load.messages_per_slot for load in backhaul):,.0f} messages per slot",
        ],
        *([shared] if shared and result.shared_data_bps else []),
        ["Speed", f"{result.slots_per_s:,.0f} slots/s on the {result.engine} engine"],
    ]
    if used := [name.replace("_", " ") for name, on in result.approximations if on]:
        rows.append(["Approximations", ", ".join(used)])
    if result.recoveries:
        rows.append(["Recoveries", ", ".join(lost.role for lost in result.recoveries)])
    print_table([*rows, ["Digest", result.digest]])
    if result.classes:
        say()
        print_table(_of_classes(result))
    say("\n± is a 95% interval for these users; (± ?) means that this run cannot tell.")


def _figure_rows(result: "Result") -> dict[str, list[str]]:
    from netmimo.results.figures import FIGURES

    texts = {
        name: _text(result, name, figure)
        for name, figure in FIGURES.items()
        if figure.summary and getattr(result, name) is not None
    }
    texts["mean_queue_packets"] += ", and growing" * (result.stable is False)
    texts.pop("p99_delay_s", None)  # It stands beside the mean.
    texts["mean_delay_s"] = _delays(result, FIGURES["mean_delay_s"])
    return {
        name: [FIGURES[name].label or FIGURES[name].title, text]
        for name, text in texts.items()
        if not (result.saturated and FIGURES[name].needs_packets)
    }


def _text(result: "Result", name: str, figure: "Figure") -> str:
    """The value with its interval, or the spread with its percentiles."""
    unit, value = figure.unit.printed or figure.unit.symbol, getattr(result, name)
    sign, unit = ("%", "") if unit == "%" else ("", unit)

    def number(value: float) -> str:
        return f"{value * figure.unit.scale:{figure.form}}{sign}"

    if not isinstance(value, int | float):
        mean, p5, p50, p95 = (number(part) for _, part in value)
        words = [mean, unit, figure.note, f"(5% {p5}, median {p50}, 95% {p95})"]
    elif figure.ratio and (result.intervals is None or name in result.intervals):
        width = (result.intervals or {}).get(name)
        words = [number(value), "(± ?)" if width is None else f"± {number(width)}"]
        words += [unit, figure.note]
    else:
        words = [number(value), unit, figure.note]
    return " ".join(filter(None, words))


def _of_classes(result: "Result") -> list[list[str]]:
    def share(value: float | None) -> str:
        return "-" if value is None else f"{value:.1%}"

    def mbps(each: "Spread | None") -> str:
        return "-" if each is None else f"{each.mean / 1e6:,.2f} ({each.p5 / 1e6:,.2f})"

    packets = ["Mean delay", "Dropped", "On time", "Satisfied"]
    return [["Class", "Users", *packets, "Mb/s per user (5%)", "Perceived (5%)"]] + [
        [
            each.name,
            f"{each.users:,}",
            _ms(each.mean_delay_s),
            share(each.drop_rate if each.packets.arrived else None),
            share(each.within_budget_share),
            share(each.satisfied_share),
            mbps(each.user_throughput_bps),
            mbps(each.perceived_throughput_bps),
        ]
        for each in result.classes
    ]


def _delays(result: "Result", figure: "Figure") -> str:
    if result.stable is False:
        return "none: a backlog is still growing"
    if result.mean_delay_s is not None:
        form = figure.form if result.mean_delay_s >= 0.01 else ".3f"
        mean = _text(result, "mean_delay_s", replace(figure, form=form))
    elif result.delay_cdf:
        mean = "none: starved users' packets are stuck"
    else:
        return "no packet was delivered"
    p50, p95, p99 = map(_ms, (result.p50_delay_s, result.p95_delay_s, result.p99_delay_s))
    return f"{mean} (median {p50}, 95% {p95}, 99% {p99})"


def _ms(delay_s: float | None) -> str:
    return "-" if delay_s is None else f"{delay_s * 1e3:,.{1 if delay_s >= 1e-3 else 3}f} ms"
