"""`netmimo compare` and `netmimo sweep`."""

from collections.abc import Sequence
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
from netmimo.cli.terminal import note, print_json, print_table, say, study_progress, warn
from netmimo.errors import InputError

if TYPE_CHECKING:
    from netmimo.studies.sweeps.result import SweepResult

PolicyOption = Annotated[
    list[str] | None,
    typer.Option(
        "--policy",
        "--policies",
        "-p",
        metavar="POLICY",
        help="A name or FILE.py[:Class], then perhaps +mute or +KEY=VALUE for a key under policy. "
        "Repeat it, or join several with commas.",
    ),
]
SeedsOption = Annotated[
    str,
    typer.Option(
        metavar="COUNT|LIST",
        help="Independent drops: a count from the scenario's seed, or seeds such as 1,5,10-14.",
    ),
]
AgainstOption = Annotated[
    str | None,
    typer.Option(
        metavar="POLICY",
        help="The policy to pair the others with. [default: the scenario's, or else the first]",
    ),
]
MetricOption = Annotated[
    str, typer.Option(metavar="COLUMN", help="The column of runs.csv to plot and to pair.")
]
BoundOption = Annotated[
    bool, typer.Option(help="Show each mean queue over the lower bound for any policy.")
]


def compare(
    scenario: ScenarioArgument = "paper",
    policies: PolicyOption = None,
    settings: SetOption = None,
    seeds: SeedsOption = "5",
    against: AgainstOption = None,
    metric: MetricOption = "mean_queue_packets",
    bound: BoundOption = True,
    out: StudyFolderOption = Path("netmimo-results/compare"),
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run policies side by side on the same random numbers.

    Without --policy: the paper's baselines, static and greedy also muting empty queues, then
    max-weight (also with its best exponent), queue-aware and queue-aware-plus.
    """
    from netmimo.studies.sweeps.sweep import USUAL_POLICIES

    sweep(
        scenario,
        policies=policies or list(USUAL_POLICIES),
        settings=settings,
        seeds=seeds,
        against=against,
        metric=metric,
        bound=bound,
        out=out,
        workers=workers,
        scheduler=scheduler,
        as_json=as_json,
    )


def sweep(
    scenario: ScenarioArgument = "paper",
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUES",
            help="A scenario key and its values, as A,B,C or FIRST:LAST:STEP. Repeat for a grid.",
        ),
    ] = None,
    policies: PolicyOption = None,
    settings: SetOption = None,
    seeds: SeedsOption = "5",
    against: AgainstOption = None,
    metric: MetricOption = "mean_queue_packets",
    bound: BoundOption = False,
    out: StudyFolderOption = Path("netmimo-results/sweep"),
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run a grid of scenario keys, policies and seeds.

    Each run is saved as it finishes: give the same command again to resume.
    """
    from netmimo.cli.sweep_syntax import parse_seeds, parse_vary
    from netmimo.scenario.loader import load_scenario
    from netmimo.studies.sweeps.measure import require_metric
    from netmimo.studies.sweeps.plan import plan_sweep
    from netmimo.studies.sweeps.sweep import run_plan

    require_metric(metric)
    with study_progress(out, workers, scheduler) as execution:
        plan = plan_sweep(
            load_scenario(scenario, settings or ()),
            parse_vary(vary or []),
            parse_seeds(seeds),
            _split(policies or []),
            against=against,
            local_files=True,
        )
        result = run_plan(plan, execution, bound)
    try:
        result.save(out, metric)
    finally:
        if as_json:
            print_json(result.to_dict())
        else:
            _print_summary(result, metric)
        warn(result.warnings)
    note(f"Tables and plot: {out}")


def _split(texts: Sequence[str]) -> list[str]:
    names = [name.strip() for text in texts for name in text.split(",")]
    if "" in names:
        raise InputError("--policy: a name is empty")
    return names


def _print_summary(result: "SweepResult", metric: str) -> None:
    from netmimo.studies.intervals import Estimate
    from netmimo.studies.sweeps.point import value_text

    def cell(found: Estimate | None, form: str, scale: float = 1) -> str:
        return "-" if found is None else found.text(form, scale)

    columns = {
        "mean_queue_packets": ("Queue, packets", ".3f", 1),
        "mean_delay_s": ("Delay, ms", ".1f", 1e3),
        "drop_rate": ("Dropped, %", ".2f", 100),
        "power_share": ("Power/budget", ".2f", 1),
    }
    title, form, scale = columns.setdefault(metric, (metric, ".4g", 1))
    paired = len(result.policies) > 1
    bounded = any(point.over_bound for point in result.points)
    unstable = any(point.unstable_drops for point in result.points)
    header = [*result.vary, "Policy", *(title for title, _, _ in columns.values())]
    rows = [header + ["Difference"] * paired + ["Queue/bound"] * bounded + ["Unstable"] * unstable]
    for point in result.points:
        rows.append(
            [*map(value_text, point.values.values()), point.policy]
            + [cell(point.metrics.get(key), f, by) for key, (_, f, by) in columns.items()]
            + [cell(point.difference.get(metric), f"+{form}", scale)] * paired
            + [cell(point.over_bound, ".2f")] * bounded
            + [f"{point.unstable_drops or 0} of {point.metrics['drop_rate'].drops}"] * unstable
        )
    drops = len(result.seeds)
    say(
        f"{result.scenario.name}: means over {drops} drop{'s' * (drops > 1)}"
        + ", with 95% confidence intervals" * (drops > 1)
        + "\n"
    )
    print_table(rows)
    if paired:
        say(f"\nDifference: {title} less that of {result.reference}, paired drop by drop.")
