"""Drift-plus-penalty: the strongest common baseline that sees queues."""

import numpy as np

from netmimo.policies.builtin.priced import PricedPolicy
from netmimo.policies.interface.setup import Setup


class MaxWeight(PricedPolicy):
    """Queue lengths weigh the rates, with the precoders and prices of `queue-aware-plus`."""

    reads = ("cost=delay", "pattern_search")
    option_defaults = {**PricedPolicy.option_defaults, "exponent": 1.0}

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        level = np.arange(setup.load.levels + 1.0)
        self.outlook.priority[:] = np.outer(setup.cost_factor, level ** self.options["exponent"])
