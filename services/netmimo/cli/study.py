"""`netmimo study`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from netmimo.cli.options import JsonOption, SchedulerOption, StudyFolderOption, WorkersOption
from netmimo.cli.terminal import note, print_json, say, study_progress


def study(
    quick: Annotated[
        bool, typer.Option("--quick", help="Fewer points, drops and slots: a first look.")
    ] = False,
    drops: Annotated[
        int | None,
        typer.Option("--seeds", min=2, max=1_000, help="Drops at each point. [default: 6]"),
    ] = None,
    sites: Annotated[
        int | None, typer.Option(metavar="N", help="1, or whole rings such as 19. [default: 7]")
    ] = None,
    slots: Annotated[
        int | None,
        typer.Option(min=30, max=10**7, help="Slots of 1 ms after the warm-up. [default: 2000]"),
    ] = None,
    out: StudyFolderOption = Path("netmimo-results/study"),
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find what cooperation is worth on an urban macro network."""
    from netmimo.studies.cooperation import design
    from netmimo.studies.cooperation.study import run_study

    given = {"drops": drops, "sites": sites, "slots": slots}
    size = design.QUICK if quick else design.FULL
    size = replace(size, **{key: value for key, value in given.items() if value is not None})  # type: ignore[arg-type]
    with study_progress(out, workers, scheduler) as execution:
        evidence = run_study(size, out, execution)
    if as_json:
        print_json({name: part.to_dict() for name, part in vars(evidence).items()})
    else:
        say((out / "report.md").read_text(encoding="utf-8"))
    note(f"Report, figures and data: {out / 'report.md'}")
