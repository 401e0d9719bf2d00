"""`netmimo run`."""

import os
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netmimo.cli.options import JsonOption, ScenarioArgument, SetOption
from netmimo.cli.terminal import (
    announcing_compile,
    print_json,
    print_table,
    progress_bar,
    say,
    warn,
)
from netmimo.errors import InputError

if TYPE_CHECKING:
    from netmimo.results.result import Result
    from netmimo.scenario.schema import Scenario


class TableFormat(StrEnum):
    CSV = "csv"
    PARQUET = "parquet"


def run(
    scenario: ScenarioArgument = "paper",
    settings: SetOption = None,
    gateway: Annotated[
        str | None,
        typer.Option(
            metavar="URL", help="Run on the services behind this gateway, with $NETMIMO_TOKEN."
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the summary, tables and time series here."),
    ] = None,
    table_format: Annotated[
        TableFormat | None, typer.Option("--format", help="Of the tables in --out. [default: csv]")
    ] = None,
    policy_file: Annotated[
        str | None,
        typer.Option(metavar="FILE.py[:Class]", help="Use the policy in this local file."),
    ] = None,
    save_state: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save what was learned, for policy.start_from."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Run one scenario, in this process or behind a gateway."""
    from netmimo.scenario.loader import load_scenario

    if gateway is not None and policy_file is not None:
        raise InputError(
            "--policy-file cannot go with --gateway, which runs no code that it is sent; "
            "install the policy by entry point beside the services"
        )
    if table_format and out is None:
        raise InputError("--format needs --out")
    loaded = load_scenario(scenario, settings or ())
    tables = (table_format or TableFormat.CSV).value
    if out is not None:
        from netmimo.results.export import prepare_folder

        prepare_folder(out, tables)
    if save_state is not None:
        _require_writable(save_state)

    result = _run_here(loaded, policy_file) if gateway is None else _run_behind(gateway, loaded)

    # Neither a full disk nor a closed pipe may cost the user both the files and the summary.
    try:
        if save_state is not None:
            result.save_learned(save_state)
        if out is not None:
            from netmimo.results.export import export_result

            export_result(result, out, tables)
    finally:
        if as_json:
            print_json(result.to_dict())
        else:
            _print_summary(result)
        warn(result.warnings)


def _run_here(scenario: "Scenario", policy_file: str | None) -> "Result":
    from netmimo.engine import local

    with announcing_compile(), progress_bar("Slots") as show:
        return local.run(
            scenario,
            policy=policy_file,
            on_sample=lambda at: show(at.slot, scenario.slots),
            on_slow=lambda text: warn([text]),
        )


def _run_behind(gateway: str, scenario: "Scenario") -> "Result":
    from netmimo.client import Client

    client = Client(gateway, token=os.environ.get("NETMIMO_TOKEN"))
    with progress_bar("Slots") as show:
        return client.run(
            scenario,
            on_progress=lambda slot: show(slot, scenario.slots),
            on_accepted=lambda run: warn([run.slow] if run.slow else []),
        )


def _require_writable(path: Path) -> None:
    existed = os.path.lexists(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.open("ab").close()
    except OSError as error:
        raise InputError(f"--save-state: cannot write {path}: {error.strerror}") from None
    if not existed:
        path.unlink()


def _print_summary(result: "Result") -> None:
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
    growing = ", and growing" if result.stable is False else ""
    rows = [
        ["Mean queue", f"{_mean(result, 'mean_queue_packets', '.3f')} packets per user{growing}"],
        ["Mean delay", _delays(result)],
        ["Dropped", f"{_mean(result, 'drop_rate', '.2%')} of packets"],
    ]
    if result.within_budget_share is not None:
        rows.append(["On time", f"{_mean(result, 'within_budget_share', '.2%')} of packets"])
    if result.starved_users:
        rows.append(["Starved", f"{result.starved_users:,} of {len(result.users):,} users"])
    rows += [
        ["Throughput", f"{_mean(result, 'throughput_bps', ',.2f', 1e-6)} Mb/s"],
        ["Power", f"{mean_power_w:.3g} W per station, at most {max(shares):.2f} of a budget"],
        [
            "Signalling",
            f"{sum(load.bytes_per_slot for load in backhaul):,.0f} bytes in "
            f"{sum(load.messages_per_slot for load in backhaul):,.0f} messages per slot",
        ],
        ["Speed", f"{result.slots_per_s:,.0f} slots/s on the {result.engine} engine"],
    ]
    if used := [name.replace("_", " ") for name, on in result.approximations if on]:
        rows.append(["Approximations", ", ".join(used)])
    if result.recoveries:
        rows.append(["Recoveries", ", ".join(lost.role for lost in result.recoveries)])
    print_table([*rows, ["Digest", result.digest]])
    say("\n± is a 95% interval for these users; (± ?) means that this run cannot tell.")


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
