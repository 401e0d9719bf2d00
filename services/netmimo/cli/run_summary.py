"""What `netmimo run` prints."""

from typing import TYPE_CHECKING

from netmimo.cli.terminal import print_table, say

if TYPE_CHECKING:
    from netmimo.results.fields import Spread
    from netmimo.results.result import Result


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
    rows = [] if result.saturated else _of_packets(result)
    counts = {"Starved": result.starved_users, "Out of coverage": result.out_of_coverage_users}
    rows += [[key, f"{n:,} of {len(result.users):,} users"] for key, n in counts.items() if n]
    rows += [
        ["Throughput", f"{_mean(result, 'throughput_bps', ',.2f', 1e-6)} Mb/s"],
        *_of_users(result),
        *_of_the_air(result),
        ["Power", f"{mean_power_w:.3g} W per station, at most {max(shares):.2f} of a budget"],
        [
            "Signalling",
            f"{sum(load.bytes_per_slot for load in backhaul):,.0f} bytes in "
            f"{sum(load.messages_per_slot for load in backhaul):,.0f} messages per slot",
        ],
        *_shared_data(result),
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


def _of_packets(result: "Result") -> list[list[str]]:
    growing = ", and growing" if result.stable is False else ""
    rows = [
        ["Mean queue", f"{_mean(result, 'mean_queue_packets', '.3f')} packets per user{growing}"],
        ["Mean delay", _delays(result)],
        ["Dropped", f"{_mean(result, 'drop_rate', '.2%')} of packets"],
    ]
    if result.within_budget_share is not None:
        rows.append(["On time", f"{_mean(result, 'within_budget_share', '.2%')} of packets"])
    if result.satisfied_share is not None:
        rows.append(["Satisfied", f"{result.satisfied_share:.1%} of users"])
    return rows


def _of_users(result: "Result") -> list[list[str]]:
    spreads = {"Per user": result.user_throughput_bps, "Perceived": result.perceived_throughput_bps}
    return [[name, _spread(each, "Mb/s", ",.2f", 1e-6)] for name, each in spreads.items() if each]


def _of_the_air(result: "Result") -> list[list[str]]:
    rows = [["SINR", _spread(result.sinr_db, "dB", ".1f")]] if result.sinr_db else []
    for title, key, form, unit in (
        ("Block errors", "bler", ".2%", "of first transmissions"),
        ("Efficiency", "spectral_efficiency_bps_per_hz", ".3f", "b/s/Hz per station"),
        ("Utilisation", "utilisation", ".1%", "of slots"),
    ):
        if getattr(result, key) is not None:
            rows.append([title, f"{_mean(result, key, form)} {unit}"])
    return rows


def _shared_data(result: "Result") -> list[list[str]]:
    bps = result.shared_data_bps
    return [["Shared data", f"{bps / 1e6:,.2f} Mb/s between sites"]] if bps else []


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


def _spread(found: "Spread", unit: str, form: str, scale: float = 1) -> str:
    mean, p5, p50, p95 = (f"{value * scale:{form}}" for _, value in found)
    return f"{mean} {unit} (5% {p5}, median {p50}, 95% {p95})"


def _mean(result: "Result", key: str, form: str, scale: float = 1) -> str:
    half_width = (result.intervals or {}).get(key)
    spread = "(± ?)" if half_width is None else f"± {half_width * scale:{form}}"
    return f"{getattr(result, key) * scale:{form}} {spread}"


def _delays(result: "Result") -> str:
    if result.stable is False:
        return "none: a backlog is still growing"
    if result.mean_delay_s is not None:
        mean = _mean(result, "mean_delay_s", ",.1f" if result.mean_delay_s >= 0.01 else ".3f", 1e3)
        mean += " ms"
    elif result.delay_cdf:
        mean = "none: starved users' packets are stuck"
    else:
        return "no packet was delivered"
    p50, p95, p99 = map(_ms, (result.p50_delay_s, result.p95_delay_s, result.p99_delay_s))
    return f"{mean} (median {p50}, 95% {p95}, 99% {p99})"


def _ms(delay_s: float | None) -> str:
    return "-" if delay_s is None else f"{delay_s * 1e3:,.{1 if delay_s >= 1e-3 else 3}f} ms"
