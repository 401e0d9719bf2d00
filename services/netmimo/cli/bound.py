"""`netmimo bound`."""

from dataclasses import asdict

from netmimo.cli.options import JsonOption, ScenarioArgument, SetOption
from netmimo.cli.terminal import announcing_compile, print_json, say, warn


def bound(
    scenario: ScenarioArgument = "paper", settings: SetOption = None, as_json: JsonOption = False
) -> None:
    """A lower bound on the mean queue of any policy."""
    from netmimo.scenario.loader import load_scenario

    loaded = load_scenario(scenario, settings or ())
    from netmimo.studies.optimum.bound import lower_bound

    with announcing_compile():
        found = lower_bound(loaded)
    if as_json:
        print_json(asdict(found))
        return
    say(
        f"Mean queue  at least {found.mean_queue_packets:.4g} packets a user "
        f"(standard error {found.standard_error_packets:.1g})\n"
        "This holds in the long run for any clusters, precoders and powers within the budgets."
    )
    warn(found.warnings)
