"""`netmimo optimum`."""

from dataclasses import asdict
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

if TYPE_CHECKING:
    from netmimo.studies.optimum.optimality import Entry, Optimality


def optimum(
    scenario: ScenarioArgument = "two-cells",
    settings: SetOption = None,
    policies: Annotated[
        list[str] | None,
        typer.Option(
            "--policy",
            metavar="NAME",
            help="A policy to measure against the optimum. May be repeated. "
            "[default: queue-aware-joint, queue-aware]",
        ),
    ] = None,
    samples: Annotated[
        int, typer.Option(min=250, max=100_000, help="Channel samples for the solver.")
    ] = 4_000,
    as_json: JsonOption = False,
) -> None:
    """Solve up to 3 cells exactly, and measure policies against it.

    The default scenario is the preset two-cells.
    """
    from netmimo.scenario.loader import load_scenario

    loaded = load_scenario(scenario, settings or ())
    from netmimo.studies.optimum.optimality import LEARNERS, measure_optimality

    with announcing_compile(), progress_bar("Solving, then simulating") as progress:
        found = measure_optimality(loaded, policies or LEARNERS, samples, progress)
    if as_json:
        print_json(asdict(found))
    else:
        _describe(found)


def _describe(found: "Optimality") -> None:
    header = ["", "Cost", "Mean queue", "Over optimal", "Dropped", "Power/budget"]
    bound = _with_error(found.bound_packets, found.bound_ci95_packets, ".3f")
    print_table([header, ["lower bound", "", bound, "", "", ""], *map(_row, found.entries)])
    say("± is a 95% interval. Over optimal compares mean queues on the same fading and packets.")
    split = found.decomposition
    say("\nRMS error in the potential's slopes when it is taken as a sum over users")
    errors = {
        "one fixed cluster, slotted queue": split.lemma_error,
        "one fixed cluster, birth-death queue": split.birth_death_error,
        "the optimum, against the nearest sum": split.additive_error,
    }
    print_table([[name, f"{error:.3%}"] for name, error in errors.items() if error is not None])
    say(f"Acting on the nearest sum adds {split.additive_excess:.3%} to the cost.")
    warn(found.warnings)


def _row(entry: "Entry") -> list[str]:
    return [
        entry.name,
        _with_error(entry.mean_cost, entry.cost_ci95, ".3f"),
        _with_error(entry.mean_queue_packets, entry.queue_ci95_packets, ".3f"),
        _with_error(entry.queue_excess, entry.excess_ci95, ".1%"),
        f"{entry.drop_rate:.2%}",
        " ".join(f"{share:.3f}" for share in entry.power_over_budget),
    ]


def _with_error(value: float | None, error: float | None, form: str) -> str:
    return " ± ".join(format(number, form) for number in (value, error) if number is not None)
