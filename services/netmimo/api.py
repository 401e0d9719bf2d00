"""One run, as the Python interface offers it."""

import re
from collections.abc import Callable
from pathlib import Path

from netmimo.arguments import checked
from netmimo.engine import local
from netmimo.policies.interface.base import Policy
from netmimo.results.fields import Sample
from netmimo.results.result import Result
from netmimo.scenario.loader import ScenarioLike, as_scenario
from netmimo.studies.sweeps.entrants import read_entrant


@checked
def run(
    scenario: ScenarioLike | None = None,
    *,
    policy: type[Policy] | str | Path | None = None,
    on_sample: Callable[[Sample], None] | None = None,
    on_slow: Callable[[str], None] | None = None,
) -> Result:
    """Run a scenario in this process: a Scenario, a dict, a preset's name or a path.

    `policy` takes the place of the scenario's. It is a name such as `static` or `greedy+mute`,
    a subclass of Policy, or a local `FILE.py` or `FILE.py:Class`. `on_sample` is given each point
    of the time series as it is measured. `on_slow` is told, before the run starts, if it will
    take many minutes.
    """
    chosen = as_scenario(scenario)
    if isinstance(policy, str) and not re.search(r"\.py(:\w+)?$", policy):
        entrant = read_entrant(policy, local_files=True)
        chosen = chosen.with_settings(entrant.settings)
        policy = entrant.policy if entrant.code else None
    return local.run(chosen, policy=policy, on_sample=on_sample, on_slow=on_slow)
