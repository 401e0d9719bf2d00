"""`netmimo capacity`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netmimo.cli.options import (
    JsonOption,
    ScenarioArgument,
    SchedulerOption,
    SetOption,
    StudyFolderOption,
    WorkersOption,
)
from netmimo.cli.sweep import AgainstOption, PolicyOption, SeedsOption, split_policies
from netmimo.cli.terminal import note, print_json, print_table, say, study_progress, warn
from netmimo.errors import InputError

if TYPE_CHECKING:
    from netmimo.studies.capacity.result import CapacityResult


def capacity(
    scenario: ScenarioArgument = "xr",
    policies: PolicyOption = None,
    vary: Annotated[
        str,
        typer.Option(
            metavar="users|load|KEY",
            help="What to raise: the users in a cell, the load of each, or a scenario key.",
        ),
    ] = "users",
    criterion: Annotated[
        str,
        typer.Option(
            metavar="'COLUMN>=LIMIT'",
            help="What must hold: a column of a sweep's runs.csv, >= or <=, and a limit.",
        ),
    ] = "satisfied_share>=0.9",
    between: Annotated[
        str | None,
        typer.Option(metavar="LEAST:MOST", help="The values to search. A load is in b/s a user."),
    ] = None,
    settings: SetOption = None,
    seeds: SeedsOption = "5",
    against: AgainstOption = None,
    out: StudyFolderOption = Path("netmimo-results/capacity"),
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find the most users a cell, or the most load, that meets a criterion.

    Each run is saved as it finishes: give the same command again to resume.
    """
    from netmimo.cli.sweep_syntax import parse_seeds
    from netmimo.scenario.loader import load_scenario
    from netmimo.studies.capacity.axis import make_axis
    from netmimo.studies.capacity.capacity import find_capacities, plan_search
    from netmimo.studies.capacity.criterion import read_criterion

    with study_progress(out, workers, scheduler) as execution:
        loaded = load_scenario(scenario, settings or ())
        axis, goal = make_axis(loaded, vary, _limits(between)), read_criterion(criterion, loaded)
        names = split_policies(policies or [])
        plan = plan_search(loaded, axis, parse_seeds(seeds), names, against)
        result = find_capacities(plan, axis, goal, execution)
    try:
        result.save(out)
    finally:
        if as_json:
            print_json(result.to_dict())
        else:
            _print_summary(result, axis.whole)
        warn(result.warnings)
    note(f"Tables and plot: {out}")


def _limits(text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(":")]
    except ValueError:
        raise InputError(f"--between {text}: write LEAST:MOST, such as 2:20") from None


def _print_summary(result: "CapacityResult", whole: bool) -> None:
    from netmimo.studies.capacity.axis import LOAD, USERS

    titles = {USERS: "users a cell", LOAD: "load, in Mb/s a user,"}
    scale, drops = 1e-6 if result.vary == LOAD else 1, len(result.sweep.seeds)

    def cell(middle: float | None, low: float | None, high: float | None) -> str:
        texts = ["?" if value is None else f"{value * scale:.3g}" for value in (middle, low, high)]
        return "-" if middle is None else "{} ({} to {})".format(*texts) if drops > 1 else texts[0]

    paired = len(result.capacities) > 1
    rows = [["Policy", "Capacity", *["Interpolated"] * whole, *["Ratio"] * paired, "Runs"]]
    rows += [
        [found.policy, cell(found.capacity, found.low, found.high)]
        + [cell(found.interpolated, found.interpolated_low, found.interpolated_high)] * whole
        + [found.ratio.text(".2f") if found.ratio else "-"] * paired
        + [str(found.runs)]
        for found in result.capacities
    ]
    say(
        f"{result.sweep.scenario.name}: the most {titles.get(result.vary, result.vary)} with "
        f"{result.criterion}, over {drops} drop{'s' * (drops > 1)}"
        + ", with 95% intervals" * (drops > 1)
        + "\n"
    )
    print_table(rows)
    if paired:
        say(f"\nRatio: over the capacity of {result.reference}, paired drop by drop.")
