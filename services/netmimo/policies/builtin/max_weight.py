"""Drift-plus-penalty: the strongest common baseline that sees queues."""

import numpy as np

from netmimo.policies.builtin.priced import PricedPolicy
from netmimo.policies.interface.base import Needs
from netmimo.policies.interface.options import ALL_FULL, Option
from netmimo.policies.interface.setup import Setup


def _no_levels_to_weigh(setup: Setup, needs: Needs) -> str | None:
    if setup.scenario.policy.start_from:
        return "while policy.start_from supplies the priorities"
    if setup.load.levels == 1:
        return ALL_FULL if setup.load.saturated.all() else "on a buffer of only 1"
    return None


class MaxWeight(PricedPolicy):
    """Queue lengths weigh the rates, with the precoders and prices of `queue-aware-plus`."""

    reads = ("cost=delay", "pattern_search")
    _declared_options = PricedPolicy._declared_options | {
        "exponent": Option(1.0, idle=_no_levels_to_weigh, between=(0.01, 4))
    }

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        level = np.arange(setup.load.levels + 1.0)
        self.outlook.priority[:] = np.outer(setup.cost_factor, level ** self.options["exponent"])
