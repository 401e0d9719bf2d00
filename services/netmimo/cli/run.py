"""`netmimo run`."""

import os
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netmimo.cli.options import JsonOption, ScenarioArgument, SetOption
from netmimo.cli.run_summary import print_summary
from netmimo.cli.terminal import (
    announcing_compile,
    print_json,
    progress_bar,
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
            print_summary(result)
        warn(result.warnings)


def _run_here(scenario: "Scenario", policy_file: str | None) -> "Result":
    from netmimo.engine import local
    from netmimo.engine.compiling import compiling_on
    from netmimo.studies.tasks.process_pool import usable_cores

    with announcing_compile(), compiling_on(usable_cores()), progress_bar("Slots") as show:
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
