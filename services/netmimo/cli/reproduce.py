"""`netmimo reproduce`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from netmimo.cli.options import JsonOption, SchedulerOption, StudyFolderOption, WorkersOption
from netmimo.cli.terminal import note, print_json, say, study_progress


def reproduce(
    quick: Annotated[
        bool, typer.Option("--quick", help="Fewer points, drops and slots: a first look.")
    ] = False,
    drops: Annotated[
        int | None,
        typer.Option("--seeds", min=2, max=1_000, help="First drops at each point. [default: 3]"),
    ] = None,
    slots: Annotated[
        int | None, typer.Option(min=1_000, max=10**7, help="Slots in a run. [default: 8000]")
    ] = None,
    top_up: Annotated[
        float | None,
        typer.Option(
            min=0,
            max=100,
            help="Most extra work for open verdicts, as a share of the first drops'. "
            "[default: 0.25]",
        ),
    ] = None,
    out: StudyFolderOption = Path("netmimo-results/paper"),
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Redraw the paper's figures, and judge its claims."""
    from netmimo.studies.paper import design
    from netmimo.studies.paper import reproduce as study

    size = design.QUICK if quick else design.FULL
    size = replace(size, drops=drops or size.drops, slots=slots or size.slots)
    if top_up is not None:
        size = replace(size, top_up=top_up)
    with study_progress(out, workers, scheduler) as execution:
        verdicts = study.reproduce(size, out, execution)
    if as_json:
        print_json(study.as_document(size, verdicts))
    else:
        for verdict in verdicts:
            say(f"{verdict.claim}\n  {verdict.text}\n  {verdict.measured}\n")
    note(f"Report, figures and data: {out / 'report.md'}")
