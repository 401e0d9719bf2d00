"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="[SCENARIO]", help="A preset's name, or a YAML or JSON file.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a scenario key, such as network.power_dbm=35. May be repeated.",
    ),
]
JsonOption = Annotated[
    bool, typer.Option("--json", help="Print one JSON object, and nothing else, on stdout.")
]
WorkersOption = Annotated[
    int | None, typer.Option(metavar="N", help="Local processes. [default: one for each core]")
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]
StudyFolderOption = Annotated[
    Path,
    typer.Option(
        "--out", metavar="DIR", help="For tables, plots and saved runs, which are not run again."
    ),
]
